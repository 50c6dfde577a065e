import { expect, it } from 'vitest';
import { privateBus, RawPeer, runNode, startBlackHole, startNode } from '../harness/index.js';
import { fullBacklog } from '../harness/connections.js';

const bus = await privateBus();
await startBlackHole(bus);

/** Source for the main thread, in which `spawn()` starts a worker and gives it with its first message. */
const withWorker = (worker: string, main: string) => {
  const source = `
    const { Connection, Message } = require('libdbus');
    const { parentPort, workerData } = require('node:worker_threads');
    const ask = (name = 'com.example.BlackHole') => Message.methodCall(name, '/', null, 'Ask');
    (async () => { ${worker} })();`;
  return `
    const { once } = require('node:events');
    const { Worker } = require('node:worker_threads');
    async function spawn() {
      const worker = new Worker(${JSON.stringify(source)}, { eval: true, workerData: process.argv[1], execArgv: [] });
      const exited = once(worker, 'exit');
      return { worker, exited, message: (await once(worker, 'message'))[0] };
    }
    ${main}`;
};
const clean = (stdout: string) => ({ code: 0, signal: null, stdout, stderr: '' });

it('loads in several workers at once, each with a shared connection of its own', async () => {
  const source = withWorker(
    `parentPort.postMessage((await Connection.open('session', { shared: true })).uniqueName)`,
    `const workers = await Promise.all([spawn(), spawn(), spawn()]);
     console.log(new Set(workers.map(({ message }) => message)).size, (await Promise.all(workers.map(({ exited }) => exited))).join())`,
  );
  expect(await runNode(source, { bus })).toEqual(clean('3 0,0,0\n'));
});

it.each([
  [
    'during a call',
    `connection.sendWithReply(ask(), Infinity); connection.preallocateSend(); ready()`,
  ],
  ['during a blocking call', `ready(); connection.sendWithReplyAndBlock(ask(), Infinity)`],
  [
    'during readWrite',
    `while (connection.popMessage()); ready(); for (;;) connection.readWriteDispatch(Infinity)`,
  ],
  ['during a blocking open', `ready(); Connection.openSync(workerData, { timeout: Infinity })`],
  [
    'with writes queued',
    `for (let n = 0; n < 8; n++) connection.send(ask().append('ay', Buffer.alloc(4e6))); ready()`,
  ],
  ['inside a filter', `connection.addFilter(() => { ready(); for (;;); })`],
  [
    'in the midst of traffic',
    `connection.addFilter((call) => { connection.send(ask(connection.uniqueName)); return true; }); ready()`,
  ],
])('takes the name of a worker that is terminated %s off the bus', async (_when, work) => {
  const source = withWorker(
    `const connection = await Connection.open('session');
     const ready = () => parentPort.postMessage(connection.uniqueName);
     ${work}`,
    `const connection = await require('libdbus').Connection.open('session');
     const { worker, message: name } = await spawn();
     await new Promise((resolve) => setTimeout(resolve, 20));
     await worker.terminate();
     while (await connection.nameHasOwner(name));
     console.log('gone')`,
  );
  const silent = await RawPeer.listen();
  expect(await runNode(source, { bus, args: [silent.address] })).toEqual(clean('gone\n'));
});

it('survives an attempt to connect that outlives the only worker that loaded the addon', async () => {
  const listener = await fullBacklog();
  const source = withWorker(
    `Connection.open(workerData); parentPort.postMessage('opening')`,
    `const threads = () => require('node:fs').readdirSync('/proc/self/task').length;
     await (await spawn()).worker.terminate();
     const stuck = threads();
     console.log('terminated');
     while (threads() >= stuck) await new Promise((resolve) => setTimeout(resolve, 5));`,
  );
  const program = startNode(source, { args: [listener.address] });
  await program.waitForOutput('terminated');
  await listener.program.stop();
  expect(await program.exited).toEqual(clean('terminated\n'));
});

it('leaves no descriptor behind, however far a terminated worker had got', async () => {
  const source = withWorker(
    `const held = [ask().append('h', 0)];
     parentPort.postMessage('started');
     for (;;) held.push(await Connection.open('session'))`,
    `const count = () => require('node:fs').readdirSync('/proc/self/fd').length;
     let before;
     for (let round = 0; round < 8; round++) {
       const { worker } = await spawn();
       await new Promise((resolve) => setTimeout(resolve, round * 2));
       await worker.terminate();
       before ??= count();
     }
     while (count() > before) await new Promise((resolve) => setTimeout(resolve, 5));
     console.log('flat')`,
  );
  expect(await runNode(source, { bus })).toEqual(clean('flat\n'));
});

it('closes the UnixFds of a terminated worker, but not a descriptor that it has taken', async () => {
  const source = withWorker(
    `globalThis.held = ask().append('hh', 0, 0).read();
     parentPort.postMessage([held[0].fd, held[1].take()]);
     setInterval(() => {}, 1000)`,
    `const { worker, message } = await spawn();
     await worker.terminate();
     console.log(message.map((fd) => require('node:fs').existsSync('/proc/self/fd/' + fd)).join())`,
  );
  expect(await runNode(source, { bus })).toEqual(clean('false,true\n'));
});

it('does not close a number again when a worker ends whose UnixFd has closed it', async () => {
  const source = withWorker(
    `ask();
     const fd = require('node:fs').openSync('/dev/null');
     new (require('libdbus').UnixFd)(fd).close();
     parentPort.postMessage(fd);
     setInterval(() => {}, 1000)`,
    `const fs = require('node:fs');
     const { worker, message } = await spawn();
     while (fs.openSync('/dev/null') < message);
     await worker.terminate();
     console.log(fs.existsSync('/proc/self/fd/' + message))`,
  );
  expect(await runNode(source, { bus })).toEqual(clean('true\n'));
});
