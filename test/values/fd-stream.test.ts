import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants, openSync, readFileSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { connect, defineInterface, UnixFd } from 'libdbus';
import { expect, test } from 'vitest';
import { misuse, range } from '../harness/connections.js';
import {
  cleanUp,
  collectUntil,
  countDescriptors,
  output,
  privateBus,
  runNode,
  temporaryFolder,
} from '../harness/index.js';

/** Runs Python with the other end of a new pair as `s`, and gives the stream of this end. */
function withPython(type, source) {
  const [ours, theirs] = UnixFd.pair(type);
  const script = `import socket, sys\ns = socket.socket(fileno=3)\n${source}`;
  const child = spawn('/usr/bin/python3', ['-c', script], {
    stdio: ['pipe', 'pipe', 'inherit', theirs.fd],
  });
  cleanUp(() => child.kill());
  theirs.close();
  return { stream: ours.toStream(), child };
}

test('packets from another program keep their boundaries, even empty and large ones', async () => {
  const sizes = [1, 0, 20, 512, 0, 100_000, ...range(100), 3];
  const { stream } = withPython('seqpacket', `for size in [${sizes}]: s.send(b'x' * size)`);
  expect((await stream.toArray()).map((packet) => packet.length)).toEqual(sizes);
});

test('each write reaches another program as one packet, also when it had to wait', async () => {
  const source = 'sys.stdin.read()\nwhile packet := s.recv(1 << 20): print(len(packet))';
  const { stream, child } = withPython('seqpacket', source);
  const sizes = range(2000).map((index) => index + 1);
  stream.cork();
  for (const size of sizes) stream.write(Buffer.alloc(size));
  stream.end();
  expect(stream.writableLength).toBeGreaterThan(0);
  child.stdin.end();
  expect(
    String(await buffer(child.stdout))
      .trim()
      .split('\n')
      .map(Number),
  ).toEqual(sizes);
});

test('a reader that pauses holds the writer back, and then gets everything', async () => {
  const [writer, reader] = UnixFd.pair().map((end) => end.toStream());
  const data = randomBytes(8 << 20);
  expect(writer.write(data)).toBe(false);
  writer.end();
  await once(reader, 'readable');
  for (let turn = 0; turn < 50; turn++) await new Promise(setImmediate);
  expect(reader.readableLength).toBeLessThan(256 * 1024);
  expect(writer.writableFinished).toBe(false);
  expect((await buffer(reader)).equals(data)).toBe(true);
  writer.destroy();
});

test('the two ends of a pipe go one way each, and the end of one is the end of the other', async () => {
  const path = join(temporaryFolder(), 'fifo');
  await output('mkfifo', [path]);
  const reader = new UnixFd(openSync(path, constants.O_RDONLY | constants.O_NONBLOCK)).toStream();
  const writer = new UnixFd(openSync(path, 'w')).toStream();
  expect([reader.writable, writer.readable]).toEqual([false, false]);
  const data = randomBytes(1 << 20);
  writer.end(data);
  expect((await buffer(reader)).equals(data)).toBe(true);
});

test('a received descriptor becomes a stream', async () => {
  await using bus = await connect((await privateBus()).address);
  const Echo = defineInterface('com.example.Echo', { methods: { Attach: { in: 'h' } } });
  const Attach = (socket) => {
    const stream = socket.toStream();
    stream.pipe(stream);
  };
  bus.export('/', Echo, { methods: { Attach } });
  const [ours, theirs] = UnixFd.pair('seqpacket');
  await bus.proxy(Echo, bus.uniqueName, '/').methods.Attach(theirs);
  theirs.close();
  const stream = ours.toStream();
  stream.write('one');
  stream.end('two');
  expect((await stream.toArray()).map(String)).toEqual(['one', 'two']);
});

test.each([
  ['EPIPE', 'stream', 1],
  ['EMSGSIZE', 'seqpacket', 64 << 20],
])('a write that fails with %s is an error of the stream', async (code, type, size) => {
  const [ours, theirs] = UnixFd.pair(type);
  if (code === 'EPIPE') theirs.close();
  const stream = ours.toStream();
  stream.write(Buffer.alloc(size));
  expect((await once(stream, 'error'))[0]).toMatchObject({ code, syscall: 'write' });
  theirs.close();
});

test('no descriptor is left after the end, a destroy, or being forgotten', async () => {
  UnixFd.pair().forEach((end) => end.toStream().destroy());
  const before = countDescriptors();
  const [one, other] = UnixFd.pair().map((end) => end.toStream().resume());
  one.end();
  await Promise.all([once(one, 'close'), once(other, 'close')]);
  const ends = UnixFd.pair();
  for (const end of ends) end.toStream().resume().destroy();
  expect(countDescriptors()).toBeLessThanOrEqual(before);
  expect(() => ends[0].fd).toThrow(misuse('EMPTY_HANDLE'));
  UnixFd.pair().forEach((end) => end.toStream());
  await collectUntil(() => countDescriptors() <= before);
});

test('a file is refused with a pointer to fs, and stays open', () => {
  using file = new UnixFd(openSync(import.meta.filename, 'r'));
  expect(() => file.toStream()).toThrow(misuse('INVALID_STATE', 'fs.createReadStream'));
  expect(readFileSync(file.fd).length).toBeGreaterThan(0);
  expect(() => UnixFd.pair('dgram')).toThrow(misuse('INVALID_ARGUMENT', 'seqpacket'));
});

test('a stream holds the process while it reads, and not while it is idle', async () => {
  const { stdout, code } = await runNode(`
    const { UnixFd } = require('libdbus');
    globalThis.idle = UnixFd.pair().map((end) => end.toStream());
    const [ours, theirs] = UnixFd.pair();
    ours.toStream().on('data', (data) => console.log(String(data)));
    setTimeout(() => (gc(), theirs.toStream().end('late').destroy()), 50).unref();`);
  expect({ stdout, code }).toEqual({ stdout: 'late\n', code: 0 });
});

test('a pipe does not block the thread after another holder has made it blocking', async () => {
  const path = join(temporaryFolder(), 'fifo');
  await output('mkfifo', [path]);
  // Duplicates share O_NONBLOCK, even between processes.
  const holder =
    'import os, sys; sys.stdin.read(); os.set_blocking(3, True); os.set_blocking(4, True)';
  const source = `
    const { UnixFd } = require('libdbus');
    const { once } = require('node:events');
    const { constants, openSync } = require('node:fs');
    const ends = [constants.O_RDONLY | constants.O_NONBLOCK, 'w'].map((flags) => openSync(process.argv[1], flags));
    const child = require('node:child_process').spawn('/usr/bin/python3', ['-c', '${holder}'], { stdio: ['pipe', 1, 2, ...ends] });
    const [reader, writer] = ends.map((fd) => new UnixFd(fd).toStream());
    child.stdin.end();
    await once(child, 'exit');
    writer.write('x');
    console.log(String((await once(reader, 'data'))[0]));
    writer.end(Buffer.alloc(1 << 20));
    console.log((await require('node:stream/consumers').buffer(reader)).length);`;
  expect(await runNode(source, { args: [path] })).toMatchObject({
    code: 0,
    stdout: 'x\n1048576\n',
  });
});

test.each(['stream', 'seqpacket'])(
  'on a %s socket, an answer arrives though its sender left the question unread',
  async (type) => {
    const [ours, theirs] = UnixFd.pair(type);
    const stream = ours.toStream();
    stream.write('question');
    writeSync(theirs.fd, 'answer');
    theirs.close();
    expect(String(await buffer(stream))).toBe('answer');
  },
);

test('a write that is cut short says so', async () => {
  const [ours, theirs] = UnixFd.pair();
  const stream = ours.toStream();
  const written = new Promise((resolve) => stream.write(Buffer.alloc(8 << 20), resolve));
  stream.destroy();
  expect(await written).toMatchObject({ code: 'ECANCELED' });
  theirs.close();
});

test('a pipe that is open both ways does not take back what it writes', async () => {
  const path = join(temporaryFolder(), 'fifo');
  await output('mkfifo', [path]);
  const stream = new UnixFd(openSync(path, 'r+')).toStream();
  using reader = new UnixFd(openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
  stream.write('four');
  for (let turn = 0; turn < 50; turn++) await new Promise(setImmediate);
  expect(readSync(reader.fd, Buffer.alloc(10))).toBe(4);
  stream.destroy();
});
