import { expect, test } from 'vitest';
import { dbusSend, privateBus, projectRoot, waitFor } from '../harness/index.js';
import { open, standard } from '../harness/exporting.js';

test('a name that is denied by policy, taken, or later replaced has three distinct outcomes', async () => {
  const policy = '<policy context="default"><allow own_prefix="com.example.Free"/></policy>';
  const daemon = await privateBus({ type: 'system', policy });
  const [first, second] = await Promise.all([open(daemon), open(daemon)]);
  await expect(first.requestName('com.example.Closed')).rejects.toMatchObject({
    ...standard('AccessDenied'),
    message: expect.stringContaining('<allow own="com.example.Closed"/>'),
  });

  const name = await first.requestName('com.example.Free', { allowReplacement: true });
  await expect(second.requestName(name.name)).rejects.toMatchObject(standard('AddressInUse'));
  expect(name.isOwner).toBe(true);

  const lost = [];
  first.on('nameLost', (each) => lost.push(each));
  await second.requestName(name.name, { replace: true });
  await waitFor(() => lost.length > 0);
  expect([lost, name.isOwner]).toEqual([[name.name], false]);
});

const EXPORT = `bus.export('/a', Echo, { methods: { Say: (text) => 'said ' + text } });`;
const REQUEST = `await bus.requestName('com.example.Lazy');`;

test.each([
  ['before', EXPORT + REQUEST],
  ['after', REQUEST + EXPORT],
])(
  'the call that activates the service is served when export comes %s await requestName',
  async (_, steps) => {
    const source = `
    const { connect, defineInterface } = require(${JSON.stringify(projectRoot)});
    const Echo = defineInterface('com.example.Echo', { methods: { Say: { in: 's', out: 's' } } });
    connect('starter').then(async (bus) => { ${steps} });`;
    const daemon = await privateBus({
      services: { 'com.example.Lazy': [process.execPath, '--eval', source] },
    });
    const reply = await dbusSend(
      daemon,
      'com.example.Lazy',
      '/a',
      'com.example.Echo.Say',
      'string:hi',
    );
    expect(reply).toContain('"said hi"');
  },
);
