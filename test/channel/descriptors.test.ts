import { execFileSync } from 'node:child_process';
import { fstatSync, readFileSync } from 'node:fs';
import { UnixFd, Variant } from 'libdbus';
import { expect, it } from 'vitest';
import {
  collectUntil,
  countDescriptors,
  describeBody,
  privateBus,
  runNode,
  startMirror,
  waitFor,
} from '../harness/index.js';
import {
  failure,
  mirrorCall,
  misuse,
  open,
  openToRawPeer,
  range,
  rawSignal,
  record,
  roundTrip,
  scratchDescriptor,
  testCall,
  testSignal,
} from '../harness/connections.js';

const bus = await privateBus();
await startMirror(bus);
const connection = await open(bus);

const inode = (fd: number | UnixFd) => fstatSync(typeof fd === 'number' ? fd : fd.fd).ino;
const openPipes = () => connection.sendWithReplyAndBlock(mirrorCall('OpenPipes')).read('u')[0];

it('sends descriptors in order at any depth, and the sender keeps its own', async () => {
  const [a, b, c] = range(3).map(scratchDescriptor);
  const body = [a, [b, a], new Variant('(sh)', ['x', c])];
  const build = (member: string) =>
    mirrorCall(member).append('h', a).append('ahv', body[1], body[2]);
  using asked = build('Describe');
  using description = await connection.sendWithReply(asked);
  expect(description.read()).toEqual([describeBody('hahv', body)]);

  using call = build('Echo');
  using echo = await connection.sendWithReply(call);
  expect([call.containsUnixFds, echo.containsUnixFds, echo.serial > 0]).toEqual([true, true, true]);
  const [first, list, variant] = echo.read('hahv');
  const received = [first, ...list, variant.value[1]];
  expect(received.map(inode)).toEqual([a, b, a, c].map(inode));
  for (const each of received) each.close();
});

it('gives a descriptor of its own to each read, cursor and copy, and closes the rest', () => {
  const [a, b] = range(2).map(scratchDescriptor);
  const message = testCall()
    .writer()
    .append('h', a)
    .openArray('h')
    .append('hh', a, b)
    .close().message;
  const copy = message.copy();
  message.unref();
  const before = countDescriptors();
  const cursor = copy.cursor();
  cursor.next();
  const [, last] = cursor.recurse();
  const values = [last.value, last.value] as UnixFd[];
  expect(values.map(inode)).toEqual([b, b].map(inode));
  expect(countDescriptors()).toBe(before + 2);
  for (const each of [...values, ...copy.read('hah').flat()]) each.close();
  copy.unref();
  expect(countDescriptors()).toBe(before - 3);
});

it('gives the service EOF as soon as the reply and the descriptor are closed', async () => {
  const reply = await connection.sendWithReply(mirrorCall('Pipe'));
  const [pipe] = reply.read('h');
  reply.unref();
  expect(openPipes()).toBe(1);
  pipe.close();
  expect(openPipes()).toBe(0);
});

it.each([
  ['is cancelled', (pending) => pending.cancel()],
  ['is dropped before its reply', (pending) => pending.unref()],
  ['is dropped after its reply', (pending) => (pending.block(), pending.unref())],
])('closes at once the descriptor for a call that %s', async (_what, drop) => {
  const pending = connection.sendWithReply(mirrorCall('Pipe'));
  drop(pending);
  await connection.sendWithReply(mirrorCall('Echo'));
  expect(openPipes()).toBe(0);
});

it('closes the descriptors of a forgotten message when it is collected', async () => {
  connection.sendWithReplyAndBlock(mirrorCall('Pipe'));
  await collectUntil(() => openPipes() === 0);
});

it('has forgotten messages collected before their descriptors pile up', async () => {
  const { stdout, stderr } = await runNode(
    `const { Connection, Message } = require('libdbus');
     const connection = await Connection.open('session');
     const call = Message.methodCall('com.example.Mirror', '/', null, 'Echo');
     call.append('ah', new Array(16).fill(0));
     let most = 0;
     for (let round = 0; round < 500; round++) {
       await connection.sendWithReply(call);
       if (round % 10 === 0) most = Math.max(most, require('node:fs').readdirSync('/proc/self/fd').length);
     }
     console.log(most);`,
    { bus, env: { NODE_OPTIONS: '--max-semi-space-size=64' } },
  );
  expect(stderr).toBe('');
  expect(Number(stdout)).toBeLessThan(1200);
});

it('keeps its socket and descriptors from child processes', async () => {
  const inherited = () => String(execFileSync('ls', ['/proc/self/fd']));
  const before = inherited();
  using reply = await connection.sendWithReply(mirrorCall('Pipe'));
  using pipe = reply.read('h')[0];
  const flags = /flags:\s+(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${pipe.fd}`, 'utf8'))![1];
  expect(parseInt(flags, 8) & 0o2000000).not.toBe(0);
  await open(bus);
  expect(inherited()).toBe(before);
});

it('refuses a 17th descriptor, for which the bus would disconnect', async () => {
  const fd = scratchDescriptor();
  using message = mirrorCall('Describe').append('ah', new Array(16).fill(fd));
  using more = message.copy().append('h', fd);
  expect(() => connection.sendWithReply(more)).toThrow(misuse('TOO_LARGE', 'maxSendFds'));
  expect((await connection.sendWithReply(message)).signature).toBe('s');
});

it('refuses descriptors over TCP, and the connection lives', async () => {
  const tcp = await open(
    await privateBus({ address: 'tcp:host=127.0.0.1,port=0', auth: ['ANONYMOUS'] }),
  );
  using message = testSignal().append('h', scratchDescriptor());
  expect([tcp.canSendUnixFds, tcp.unixProcessId]).toEqual([false, undefined]);
  expect(() => tcp.send(message)).toThrow(failure('NotSupported'));
  expect(() => tcp.sendPreallocated(tcp.preallocateSend(), message)).toThrow(
    failure('NotSupported'),
  );
  await roundTrip(tcp);
});

it('reports a descriptor that a message names and does not carry', async () => {
  const { connection, peer } = await openToRawPeer();
  const messages = record(connection);
  peer.send({ ...rawSignal(0), signature: 'h', body: [3] });
  const message = await waitFor(() => messages[0]);
  expect(() => message.read()).toThrow(failure('InconsistentMessage'));
  expect(() => message.cursor().value).toThrow(failure('InconsistentMessage'));
});

it('lets a borrowed message with descriptors be sent without locking the queued one', async () => {
  const byHand = await open(bus, { autoDispatch: false });
  using call = testCall(byHand.uniqueName).append('h', scratchDescriptor());
  connection.send(call);
  let borrowed;
  while ((borrowed = byHand.borrowMessage())?.member !== 'Ask') {
    if (borrowed) byHand.stealBorrowedMessage(borrowed);
    byHand.readWrite();
  }
  byHand.returnMessage(borrowed);
  byHand.send(Object.assign(borrowed, { serial: 0, destination: 'a.b' }));
  using popped = byHand.popMessage()!;
  expect(popped.append('u', 1)).toMatchObject({
    serial: call.serial,
    destination: byHand.uniqueName,
  });
  borrowed.unref();
});
