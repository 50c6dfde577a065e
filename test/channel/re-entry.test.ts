import { expect, it } from 'vitest';
import { privateBus, runNode } from '../harness/index.js';

const bus = await privateBus();

// In a process of its own, because a failure is a thread that never comes back.
const run = (source: string) =>
  runNode(
    `const { Connection, Message } = require('libdbus');
     const open = () => Connection.open('session', { autoDispatch: false });
     const connection = await open();
     const ask = (name, member) => Message.methodCall(name, '/', null, member);
     ${source}`,
    { bus },
  );
const clean = (stdout: string) => ({ code: 0, signal: null, stdout, stderr: '' });

it('lets a trace subscriber block on the call whose reply it is shown', async () => {
  const source = `
    const pending = connection.sendWithReply(ask('org.freedesktop.DBus', 'GetId'));
    require('node:diagnostics_channel').subscribe('libdbus:receive', ({ message }) => {
      if (message.type !== 'methodReturn') return;
      pending.block();
      console.log(pending.completed);
    });
    connection.addFilter(({ type }) => void (type === 'signal' || console.log('unclaimed')));
    while (!pending.completed) connection.readWriteDispatch();
    console.log(pending.stealReply().signature);
    connection.close();`;
  expect(await run(source)).toEqual(clean('true\ns\n'));
});

it('lets the callback of a call that times out block on another that is due with it', async () => {
  const source = `
    const [silent, stranger] = [await open(), await open()];
    const calls = [1, 2].map(() => {
      const call = ask(silent.uniqueName, 'Ask');
      const pending = connection.sendWithReply(call, 300);
      const stray = new Message('methodReturn');
      stray.destination = connection.uniqueName;
      stray.replySerial = call.serial;
      stranger.send(stray);
      return pending;
    });
    stranger.nameHasOwnerSync('a.b');
    connection.nameHasOwnerSync('a.b');
    calls[0].setNotify(() => calls[1].block());
    while (connection.popMessage());
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    while (!calls[0].completed) connection.readWriteDispatch();
    for (const call of calls) console.log(call.stealReply().errorName);`;
  expect(await run(source)).toEqual(clean('org.freedesktop.DBus.Error.NoReply\n'.repeat(2)));
});
