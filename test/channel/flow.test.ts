import { setImmediate } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { encodeMessage, privateBus, runNode, start, startNode, waitFor } from '../harness/index.js';
import {
  failure,
  open,
  openToRawPeer,
  popNext,
  range,
  rawSignal,
  record,
  roundTrip,
  testCall,
} from '../harness/connections.js';

const bus = await privateBus();

describe('reading', () => {
  it.each([1, 4096])(
    'goes on while every message is held, with maxReceivedSize %i',
    async (limit) => {
      const { connection, peer } = await openToRawPeer();
      connection.maxReceivedSize = limit;
      const held = record(connection);
      const pending = connection.sendWithReply(testCall());
      for (const index of range(2000)) peer.send(rawSignal(index, index % 100 === 0 ? 60_000 : 10));
      peer.reply(await peer.next());
      await pending;
      expect(held.map((message) => message.read()[0])).toEqual(range(2000));
    },
  );

  it('goes on while popped messages and replies are forgotten', async () => {
    const { connection, peer } = await openToRawPeer({ autoDispatch: false });
    connection.maxReceivedSize = 1;
    for (const index of range(200)) {
      peer.reply({ serial: index + 1 }, { signature: 'u', body: [index] });
      expect(connection.sendWithReplyAndBlock(testCall(), 10_000).read()).toEqual([index]);
      peer.send(rawSignal(index));
      expect(popNext(connection).read()[0]).toBe(index);
    }
  });

  it('goes on past the default limit of 63 MiB of held messages', async () => {
    const { connection, peer } = await openToRawPeer();
    const held = record(connection);
    const bytes = encodeMessage(rawSignal(0, 1024 * 1024));
    for (const _ of range(70)) peer.socket.write(bytes);
    await expect.poll(() => held.length).toBe(70);
    for (const message of held) message.unref();
  });

  it('counts what small messages take on the heap towards maxReceivedSize', async () => {
    const { connection, peer } = await openToRawPeer({ autoDispatch: false });
    const bytes = encodeMessage(rawSignal(0));
    connection.maxReceivedSize = 2 * 1000 * bytes.length;
    peer.socket.write(Buffer.concat(range(1000).map(() => bytes)));
    peer.reply({ serial: 1 });
    await expect(connection.sendWithReply(testCall())).rejects.toEqual(failure('LimitsExceeded'));
  });

  // Copied one by one, these values would take longer than a test may.
  it('gets past millions of values that come before a large byte array', async () => {
    const { connection, peer } = await openToRawPeer();
    const size = 60 * 1024 * 1024;
    const body = Buffer.alloc(8 + size + 4 + 65_536);
    body.writeUInt32LE(size + 4, 0);
    body.writeUInt32LE(65_536, 8 + size);
    const pending = connection.sendWithReply(testCall(), Infinity);
    peer.send({ ...rawSignal(0), signature: `aa(${'y'.repeat(240)})ay`, body });
    peer.reply(await peer.next(), { signature: 's', body: ['next'] });
    expect((await pending).read()).toEqual(['next']);
  });

  it('pauses at maxReceivedSize for messages that nobody takes, and resumes when it is raised', async () => {
    const { connection, peer } = await openToRawPeer({ autoDispatch: false });
    connection.maxReceivedSize = 1000;
    for (const index of range(100)) peer.send(rawSignal(index, 500));
    for (const _ of range(100)) connection.readWrite(0);
    const full = failure('LimitsExceeded', 'maxReceivedSize');
    expect(() => connection.sendWithReplyAndBlock(testCall(), Infinity)).toThrow(full);
    await expect(connection.sendWithReply(testCall(), Infinity)).rejects.toEqual(full);

    connection.maxReceivedSize = 1_000_000;
    const pending = connection.sendWithReply(testCall());
    peer.reply({ serial: 3 });
    await pending;
    expect(range(100).map(() => popNext(connection).read()[0])).toEqual(range(100));
  });
});

it('keeps no memory of the replies that pass a waiting message', async () => {
  const { stdout, stderr } = await runNode(
    `const { Connection, Message } = require('libdbus');
     const connection = Connection.openSync('session', { autoDispatch: false });
     const name = 'org.freedesktop.DBus';
     for (let round = 0; round < 200; round++) {
       const signal = Message.signal('/', 'a.b', 'Waits');
       signal.destination = connection.uniqueName;
       connection.send(signal);
       for (let call = 0; call < 10; call++) {
         connection.sendWithReplyAndBlock(Message.methodCall(name, '/', null, 'Introspect')).unref();
       }
     }
     gc();
     gc();
     console.log(process.memoryUsage().arrayBuffers, connection.dispatchStatus);`,
    { bus },
  );
  expect([stdout, stderr]).toEqual([expect.stringMatching(/^\d+ dataRemains/), '']);
  // Each waiting signal would otherwise keep about 30 kB of replies.
  expect(parseInt(stdout)).toBeLessThan(2_000_000);
});

it('makes no wake-ups while idle, even after calls, timeouts and a backlog', async () => {
  const program = startNode(
    `const { Connection, Message } = require('libdbus');
     const { readFileSync } = require('node:fs');
     const connection = await Connection.open('session');
     const byHand = await Connection.open('session', { autoDispatch: false });
     connection.addFilter(() => true);
     const ask = (to) => Message.methodCall(to.uniqueName, '/', null, 'Ask');
     connection.send(ask(connection).append('ay', Buffer.alloc(2e6)));
     await connection.sendWithReply(ask(byHand), 1).then(null, () => {});
     connection.sendWithReply(ask(byHand), 1e6);
     await connection.nameHasOwner('a.b');

     // Every turn of the loop ends in one wait, for which the kernel counts a switch or spends time.
     const switches = () => +/^voluntary_ctxt_switches:\\s+(\\d+)/m.exec(readFileSync('/proc/thread-self/status', 'utf8'))[1];
     const { performance } = require('node:perf_hooks');
     switches();
     await new Promise((resolve) => setTimeout(resolve, 200));
     const before = [switches(), performance.eventLoopUtilization()];
     await new Promise((resolve) => setTimeout(resolve, 1000));
     console.log(JSON.stringify([switches() - before[0], performance.eventLoopUtilization(before[1]).utilization]));`,
    { bus },
  );
  const [switches, utilization] = JSON.parse((await program.waitForOutput(/.*\n/))[0]);
  // The test's own timer, and one or two of the engine's.
  expect(switches).toBeLessThan(5);
  expect(utilization).toBeLessThan(0.3);
});

it('sees the end of a backlog that came and went between two wake-ups', async () => {
  const [connection, reader] = await Promise.all([open(bus), open(bus, { autoDispatch: false })]);
  await roundTrip(connection);
  await setImmediate();
  const flushed = new Promise((resolve) => {
    connection.addFilter(() => {
      const part = () => testCall(reader.uniqueName).append('ay', Buffer.alloc(30_000));
      let count = 0;
      process.kill(bus.pid, 'SIGSTOP');
      for (; connection.outgoingSize === 0; count++) connection.send(part());
      process.kill(bus.pid, 'SIGCONT');
      // With all but the last one read, the very next poll writes the rest.
      while (count > 1) if (popNext(reader).type === 'methodCall') count--;
      resolve(connection.flush());
      return true;
    });
  });
  // Read during a blocking call, the message is delivered just before the loop polls.
  connection.send(testCall(connection.uniqueName));
  connection.nameHasOwnerSync('com.example.Nobody');
  await expect(flushed).resolves.toBeUndefined();
});

describe('a flood', () => {
  it('waits in the socket while the program is behind', async () => {
    const { connection, peer } = await openToRawPeer();
    const chunk = Buffer.concat(range(64).map((index) => encodeMessage(rawSignal(index, 1000))));
    let written = 0;
    const pump = (error?) => error || ((written += chunk.length), peer.socket.write(chunk, pump));
    await new Promise<void>((resolve) => {
      let received = 0;
      const filter = connection.addFilter(() => {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1.2);
        if (++received === 400) resolve(filter.close());
      });
      pump();
    });
    // What was delivered, one more read and the socket's buffer.
    expect(written).toBeLessThan(2_000_000);
    peer.close();
  });

  it('lets timers and call timeouts fire while messages are waiting', async () => {
    const connection = await open(bus);
    let received = 0;
    connection.addFilter((message) => {
      if (message.type === 'methodCall') received++;
      // Slower than the sender, so that the socket is never empty.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      return true;
    });
    const count = 20_000;
    start(
      'dbus-test-tool',
      ['spam', `--dest=${connection.uniqueName}`, '--no-reply', `--count=${count}`],
      { bus },
    );
    await waitFor(() => received > 10);
    const gaps: number[] = [];
    for (const _ of range(50)) {
      const before = received;
      await new Promise((resolve) => setTimeout(resolve, 0));
      gaps.push(received - before);
    }
    // One read brings in some 200 of these messages.
    expect(Math.max(...gaps)).toBeLessThan(20);
    await expect(connection.sendWithReply(testCall(connection.uniqueName), 1)).rejects.toEqual(
      failure('NoReply'),
    );
    expect(received).toBeLessThan(count);
  });
});
