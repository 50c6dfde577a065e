import { describe, expect, it } from 'vitest';
import {
  dbusSend,
  privateBus,
  runNode,
  startBlackHole,
  startEcho,
  startNode,
} from '../harness/index.js';
import { fullBacklog } from '../harness/connections.js';

const bus = await privateBus();
await startBlackHole(bus);
await startEcho(bus, 'com.example.Slow', '--sleep-ms=100');

const PRELUDE = `
  const { Connection, Message } = require('libdbus');
  const connection = await Connection.open('session');
  const ask = (name = 'BlackHole') => Message.methodCall('com.example.' + name, '/', null, 'Ask');`;
const clean = (stdout = '') => ({ code: 0, signal: null, stdout, stderr: '' });

describe('the process exits', () => {
  it.each([
    ['an idle connection', ''],
    ['a shared connection', `await Connection.open('session', { shared: true })`],
    ['a call that is cancelled', 'connection.sendWithReply(ask(), Infinity).cancel()'],
    ['a filter that is removed', 'connection.addFilter(() => {}).close()'],
    [
      'a closed connection',
      'connection.addFilter(() => {}); connection.keepAlive = true; connection.close()',
    ],
    ['a dropped connection', 'connection.addFilter(() => {}); connection.unref()'],
    [
      'keepAlive false',
      'connection.addFilter(() => {}); connection.sendWithReply(ask(), 1e6); connection.keepAlive = false',
    ],
    ['keepAlive set back', 'connection.keepAlive = true; connection.keepAlive = undefined'],
    [
      'process.exit in a filter',
      'connection.addFilter(() => process.exit(0)); connection.sendWithReply(ask())',
    ],
  ])('with %s', async (_what, source) => {
    expect(await runNode(`${PRELUDE} ${source}`, { bus })).toEqual(clean());
  });

  it('with an attempt to connect that is still stuck', async () => {
    const source = `await require('libdbus').Connection.open('session', { timeout: 20 }).catch((error) => console.log(error.name))`;
    expect(await runNode(source, { bus: await fullBacklog() })).toEqual(clean('DBusError\n'));
  });

  it('with an attempt at a shared connection that its only caller has aborted', async () => {
    const source = `const options = { shared: true, timeout: Infinity, signal: AbortSignal.timeout(20) };
      await require('libdbus').Connection.open('session', options).catch((error) => console.log(error.name))`;
    expect(await runNode(source, { bus: await fullBacklog() })).toEqual(clean('TimeoutError\n'));
  });

  it('by itself, and not by force, once the bus has gone', async () => {
    const own = await privateBus();
    const source = `connection.addFilter(({ member }) => void setTimeout(console.log, 0, member))`;
    const program = startNode(`${PRELUDE} ${source}`, { bus: own });
    await program.waitForOutput('NameAcquired');
    process.kill(own.pid, 'SIGKILL');
    expect(await program.exited).toEqual(clean('NameAcquired\nDisconnected\n'));
  });
});

describe('the process stays', () => {
  it.each([
    ['a reply', `connection.sendWithReply(ask('Slow')).setNotify(() => console.log('done'))`],
    ['a timeout', `connection.sendWithReply(ask(), 100).setNotify(() => console.log('done'))`],
    [
      'an awaited call on a hand-driven connection',
      `const byHand = Connection.openSync('session', { autoDispatch: false });
       await byHand.sendWithReply(ask('Slow'));
       console.log('done')`,
    ],
    [
      'unsent data',
      `connection.send(ask().append('ay', Buffer.alloc(8e6)));
       process.on('exit', () => console.log(connection.outgoingSize === 0 ? 'done' : 'lost'))`,
    ],
  ])('for %s', async (_what, source) => {
    expect(await runNode(`${PRELUDE} ${source}`, { bus })).toEqual(clean('done\n'));
  });

  it.each([
    ['a filter', 'connection.addFilter(() => {})'],
    ['a path handler', `connection.registerObjectPath('/', () => {})`],
    ['keepAlive true', 'connection.keepAlive = true'],
  ])('for %s, also with no handle left in reach', async (_what, source) => {
    // An unreferenced timer fires only if something else holds the loop.
    const report = `const name = connection.uniqueName; setTimeout(() => (gc(), console.log(name)), 50).unref()`;
    const program = startNode(`${PRELUDE} ${source}; ${report}`, { bus });
    const [name] = await program.waitForOutput(/:1\.\d+/);
    expect(await dbusSend(bus, name, '/', 'org.freedesktop.DBus.Peer.Ping')).toContain(
      'method return',
    );
  });
});

it('gives the same classes to import and require', async () => {
  const source = `
    import * as imported from 'libdbus';
    import { createRequire } from 'node:module';
    const required = createRequire(process.cwd() + '/')('libdbus');
    const names = Object.keys(required);
    console.log(names.includes('Connection'), names.filter((name) => imported[name] !== required[name]));
    const connection = await imported.Connection.open('session');
    const reply = await connection.sendWithReply(required.Message.methodCall('com.example.Slow', '/', null, 'Ask'));
    console.log(reply instanceof imported.Message);`;
  expect(await runNode(source, { bus, esm: true })).toEqual(clean('true []\ntrue\n'));
});
