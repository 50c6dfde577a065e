import { expect, test } from 'vitest';
import { privateBus, projectRoot } from '../../harness/index.js';
import { NAME, open, PATH, record, standard, Thing } from '../../harness/thing.js';

test.each([
  [false, { Level: 7 }],
  [true, {}],
])('with noAutoStart: %s, it shows %j when reconnect fires', async (noAutoStart, values) => {
  const program = `
    const { connect, defineInterface } = require(${JSON.stringify(projectRoot)});
    connect('starter').then((bus) => {
      const Level = defineInterface('${NAME}', { properties: { Level: { type: 'u' } } });
      bus.export('${PATH}', Level, { properties: { Level: 7 } });
      return bus.requestName('${NAME}');
    });`.replaceAll('\n', ' ');
  const services = { [NAME]: [process.execPath, '-e', program] };
  const daemon = await privateBus({ services });
  const bus = await open(daemon, { reconnect: { minDelay: 5, maxDelay: 20 } });
  const live = await bus.proxy(Thing, NAME, PATH).watch(undefined, { noAutoStart });
  const shown = new Promise((resolve) => bus.on('reconnect', () => resolve({ ...live.values })));
  await daemon.stop();
  await privateBus({ address: daemon.address, services });
  expect(await shown).toEqual(values);
});

test('a start that fails is reported, and a name that nothing provides is not', async () => {
  const bus = await open(await privateBus({ services: { [NAME]: ['/bin/false'] } }));
  const errors = record(bus, 'handlerError');
  await bus.watchObjects('com.example.Absent', '/');
  expect((await bus.proxy(Thing, NAME, PATH).watch()).owner).toBe(null);
  const source = { path: PATH, member: 'StartServiceByName' };
  expect(errors).toMatchObject([['handlerError', standard('Spawn.ChildExited'), source]]);
});
