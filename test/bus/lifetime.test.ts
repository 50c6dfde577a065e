import { expect, test } from 'vitest';
import { NAME, rawService, THING } from '../harness/thing.js';
import { privateBus, runNode, startNode } from '../harness/index.js';

const prelude = (options = '') => `
  const { connect, defineInterface, monitor } = require('libdbus');
  const Empty = defineInterface('a.b', { signals: { Tick: {} } });
  const bus = await connect('session', { ${options} });`;

// The timer does not hold the loop, so it fires only if the bus does.
const STAYS = `setTimeout(() => { console.log('stayed'); handle.close(); }, 200).unref();`;

test.each([
  ['a subscription', `await bus.subscribe({ member: 'Tick' }, () => {})`],
  ['an iterator', `await bus.subscribe({ member: 'Tick' })`],
  ['a watched name', `await bus.watchName('a.b', () => {})`],
  ['a live view', `await bus.watchObjects('a.b', '/')`],
  ['an export', `bus.export('/', Empty, {})`],
  ['an owned name', `await bus.requestName('a.b')`],
  ['a monitor', `await monitor('session')`],
  ['keepAlive: true', 'bus', 'keepAlive: true'],
])('%s keeps the process alive until it is closed', async (_, handle, options = '') => {
  const source = `${prelude(options)} const handle = ${handle}; ${STAYS}`;
  expect(await runNode(source, { bus: await privateBus() })).toMatchObject({
    code: 0,
    stdout: 'stayed\n',
    stderr: '',
  });
});

test.each([
  ['an idle bus', '', `await bus.daemon.methods.GetId(); bus.proxy(Empty, 'a.b', '/');`],
  ['an idle bus with reconnect', 'reconnect: true', ''],
  [
    'a failed registration',
    '',
    `await bus.watchObjects('org.freedesktop.DBus', '/').catch(() => {});`,
  ],
  [
    'keepAlive: false',
    'keepAlive: false',
    `bus.export('/', Empty, {}); void bus.subscribe({}, () => {});`,
  ],
])('%s lets the process exit', async (_, options, steps) => {
  const source = `${prelude(options)} ${steps} console.log('done');`;
  expect(await runNode(source, { bus: await privateBus() })).toMatchObject({
    code: 0,
    stdout: 'done\n',
    stderr: '',
  });
});

test('a pending call keeps the process alive, also when the bus has been forgotten', async () => {
  const daemon = await privateBus();
  const service = await rawService(daemon);
  const program = startNode(
    `require('libdbus').connect('session')
       .then((bus) => bus.call({ ...${JSON.stringify(THING)}, member: 'Ask', timeout: Infinity }))
       .then(console.log);
     setInterval(() => (gc(), console.error('collected')), 100).unref();`,
    { bus: daemon },
  );
  const asked = await service.next({ member: 'Ask' });
  program.stderr = '';
  await program.waitForOutput('collected', 'stderr');
  service.reply(asked, { signature: 's', body: [NAME] });
  expect(await program.exited).toMatchObject({ code: 0, stdout: `${NAME}\n` });
});

test('an unheard handlerError is a process warning, and the process goes on', async () => {
  const source = `${prelude()}
    const watch = await bus.watchName('a.b', () => { throw new Error('my mistake'); });
    watch.close();`;
  const { code, stderr } = await runNode(source, { bus: await privateBus() });
  expect(code).toBe(0);
  expect(stderr).toMatch(/DBUS_HANDLER_ERROR[^]*my mistake/);
});
