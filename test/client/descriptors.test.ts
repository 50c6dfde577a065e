import { closeSync, fstatSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { defineInterface, UnixFd, Variant } from 'libdbus';
import { expect, test } from 'vitest';
import {
  cleanUp,
  countDescriptors,
  MIRROR,
  output,
  privateBus,
  startMirror,
  temporaryFolder,
} from '../harness/index.js';
import {
  failureOf,
  NAME,
  open,
  PATH,
  PROPERTIES,
  record,
  roundTrip,
  TICK,
} from '../harness/thing.js';

async function setUp() {
  const daemon = await privateBus();
  const bus = await open(daemon);
  const path = join(temporaryFolder(), 'file');
  const fd = openSync(path, 'w');
  cleanUp(() => closeSync(fd));
  const mirror = (member, more = {}) => bus.call({ ...MIRROR, member, ...more });
  return { daemon, bus, path, fd, mirror };
}

test('a descriptor goes out in a call and comes back in a reply, and the sender keeps its own', async () => {
  const { daemon, path, fd, mirror } = await setUp();
  await startMirror(daemon);
  using copy = await mirror('Echo', { signature: 'h', body: [fd] });
  expect(copy).toBeInstanceOf(UnixFd);
  writeSync(copy.fd, 'a');
  writeSync(fd, 'b');
  expect(readFileSync(path, 'utf8')).toBe('ab');
});

test('1,000 pipe ends, with late replies and unheard signals among them, give EOF and a flat count', async () => {
  const { daemon, bus, mirror } = await setUp();
  await startMirror(daemon);
  const before = countDescriptors();
  for (let n = 0; n < 1000; n++) {
    using pipe = await mirror('Pipe');
    if (n % 10 !== 0) continue;
    bus.emitSignal({ ...TICK, destination: bus.uniqueName, signature: 'h', body: [pipe] });
    const controller = new AbortController();
    const late = failureOf(mirror('Pipe', { signal: controller.signal }));
    controller.abort();
    await late;
    await failureOf(mirror('Pipe', { returns: 's' }));
  }
  // No garbage collection is forced: the descriptors have to go without it.
  expect(countDescriptors()).toBeLessThanOrEqual(before);
  await expect.poll(() => mirror('OpenPipes')).toBe(0);
});

test('children do not inherit a received descriptor', async () => {
  const { daemon, mirror } = await setUp();
  await startMirror(daemon);
  using pipe = await mirror('Pipe');
  const listing = await output('ls', ['-l', '/proc/self/fd']);
  expect(listing).toContain('0 ->');
  expect(listing).not.toContain(`pipe:[${fstatSync(pipe.fd).ino}]`);
});

test('17 descriptors in one message to a bus are refused, and the connection lives', async () => {
  const { daemon, fd, mirror } = await setUp();
  await startMirror(daemon);
  const send = (count) => mirror('Describe', { signature: 'ah', body: [Array(count).fill(fd)] });
  await expect(send(17)).rejects.toThrow(/17 descriptors.*at most 16/);
  expect(JSON.parse(await send(16))[0][2]).toHaveLength(16);
});

test('each listener of a signal gets a descriptor of its own', async () => {
  const { bus, fd } = await setUp();
  const files = [];
  const listener = ({ body: [received] }) => {
    files.push(fstatSync(received.fd).ino);
    received.close();
  };
  await Promise.all([bus.subscribe(TICK, listener), bus.subscribe(TICK, listener)]);
  bus.emitSignal({ ...TICK, signature: 'h', body: [fd] });
  await roundTrip(bus);
  expect(files).toEqual([fstatSync(fd).ino, fstatSync(fd).ino]);
});

test('an iterator closes the descriptors that it drops, and those left when it is closed', async () => {
  const { bus, fd } = await setUp();
  const before = countDescriptors();
  const stream = await bus.subscribe(TICK, { maxQueued: 2, overflow: 'dropOldest' });
  for (let n = 0; n < 5; n++) bus.emitSignal({ ...TICK, signature: 'h', body: [fd] });
  await roundTrip(bus);
  expect(countDescriptors()).toBe(before + 2);
  stream.close();
  expect(countDescriptors()).toBe(before);
});

test('descriptors in properties that the program never sees are closed at once', async () => {
  const { bus, fd } = await setUp();
  record(bus, 'handlerError');
  const Served = defineInterface(NAME, {
    properties: { Wrong: { type: 'h' }, Extra: { type: 'ah' } },
  });
  const Expected = defineInterface(NAME, { properties: { Wrong: { type: 's' } } });
  bus.export(PATH, Served, { getters: { Wrong: () => fd, Extra: () => [fd] } });
  bus.exportObjectManager('/empty');
  await bus.requestName(NAME);
  const before = countDescriptors();
  const proxy = bus.proxy(Expected, NAME, PATH);
  await failureOf(proxy.get('Wrong'));
  await proxy.getAll();
  await proxy.watch();
  await bus.watchObjects(NAME, '/empty');
  const body = [NAME, { Extra: new Variant('h', fd) }, []];
  bus.emitSignal({
    path: PATH,
    interface: PROPERTIES,
    member: 'PropertiesChanged',
    signature: 'sa{sv}as',
    body,
  });
  await roundTrip(bus);
  expect(countDescriptors()).toBe(before);
});
