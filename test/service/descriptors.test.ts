import { existsSync, readdirSync, readFileSync, readlinkSync, writeSync } from 'node:fs';
import { defineInterface, Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { waitFor } from '../harness/index.js';
import { PATH, pipe, PROPERTIES, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Pipes';
const Pipes = defineInterface(NAME, {
  methods: { Take: { in: 'h' }, Give: { out: 'h' } },
  signals: { Opened: { args: 'h' } },
  properties: { Log: { type: 'h', access: 'readwrite' } },
});

const O_CLOEXEC = 0o2000000;

const descriptorsOf = (target) =>
  readdirSync('/proc/self/fd').filter(
    (fd) => existsSync(`/proc/self/fd/${fd}`) && readlinkSync(`/proc/self/fd/${fd}`) === target,
  );

function say(fd, text) {
  writeSync(fd.fd, text);
  fd.close();
}

async function serve(more = {}) {
  const [rig, log] = await Promise.all([setUp(), pipe()]);
  const service = rig.server.export(PATH, Pipes, {
    properties: { Log: log.writer },
    ...more,
    methods: { Take() {}, Give() {}, ...more.methods },
  });
  log.writer.close();
  return { ...rig, service, log, pipes: rig.proxy(Pipes) };
}

test('a handler owns the descriptor that it receives, also after its reply', async () => {
  let kept;
  const { pipes } = await serve({ methods: { Take: (fd) => void (kept = fd) } });
  const { writer, isEnded, text } = await pipe();
  await pipes.methods.Take(writer);
  writer.close();
  say(kept, 'hello');
  await waitFor(isEnded);
  expect(text()).toBe('hello');
});

test('a reply and a signal carry copies, and the service keeps its own', async () => {
  const { writer, isEnded, text } = await pipe();
  const { pipes, service, roundTrip } = await serve({ methods: { Give: async () => writer } });
  await pipes.on('Opened', (fd) => say(fd, 'signal '));
  say(await pipes.methods.Give(), 'reply ');
  service.emit('Opened', writer);
  await roundTrip();
  say(writer, 'own');
  await waitFor(isEnded);
  expect(text()).toBe('reply signal own');
});

test('a property keeps a copy until it is replaced or its export closes', async () => {
  const { pipes, service, log } = await serve();
  say(await pipes.get('Log'), 'first');
  expect(log.isEnded()).toBe(false);
  const next = await pipe();
  await pipes.set('Log', next.writer);
  next.writer.close();
  await waitFor(log.isEnded);
  writeSync(service.get('Log').fd, 'second');
  service.close();
  await waitFor(next.isEnded);
  expect([log.text(), next.text()]).toEqual(['first', 'second']);
});

test('a setter owns the descriptor that it receives, apart from the stored copy', async () => {
  const { pipes, service } = await serve({ setters: { Log: (fd) => say(fd, 'setter ') } });
  const { writer, isEnded, text } = await pipe();
  await pipes.set('Log', writer);
  writer.close();
  writeSync(service.get('Log').fd, 'stored');
  service.close();
  await waitFor(isEnded);
  expect(text()).toBe('setter stored');
});

test('descriptors that no handler receives are closed by the time of the refusal', async () => {
  const { call } = await serve({ authorize: async () => false });
  const { writer, isEnded } = await pipe();
  const fails = (kind, ...args) => expect(call(...args)).rejects.toMatchObject(standard(kind));
  const inVariant = new Variant('h', writer);
  await fails('AccessDenied', NAME, 'Take', 'h', [writer]);
  await fails('UnknownMethod', NAME, 'Missing', 'h', [writer]);
  await fails('InvalidArgs', NAME, 'Give', 'h', [writer]);
  await fails('AccessDenied', PROPERTIES, 'Set', 'ssv', [NAME, 'Log', inVariant]);
  await fails('UnknownProperty', PROPERTIES, 'Set', 'ssv', [NAME, 'Missing', inVariant]);
  await fails('InvalidArgs', PROPERTIES, 'Set', 'ssv', [NAME, 'Log', new Variant('ah', [writer])]);
  writer.close();
  expect(isEnded()).toBe(true);
});

test('an export that fails keeps no descriptor', async () => {
  const { server } = await serve();
  const { writer, isEnded } = await pipe();
  const Two = defineInterface('com.example.Two', {
    properties: { A: { type: 'h' }, B: { type: 'u' } },
  });
  expect(() => server.export(PATH, Two, { properties: { A: writer, B: -1 } })).toThrow(
    /property B/,
  );
  server.export(PATH, Two, { properties: { A: writer, B: 1 } }).close();
  const again = { methods: { Take() {}, Give() {} }, properties: { Log: writer } };
  expect(() => server.export(PATH, Pipes, again)).toThrow(/already exported/);
  writer.close();
  expect(isEnded()).toBe(true);
});

test('the copy that a property keeps of its descriptor is not inherited by child processes', async () => {
  const flagsOf = (fd) => /flags:\s+(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'))[1];
  const [{ service }, { writer }] = await Promise.all([serve(), pipe()]);
  const target = readlinkSync(`/proc/self/fd/${writer.fd}`);
  const before = descriptorsOf(target);
  service.set('Log', writer);
  const copies = descriptorsOf(target).filter((fd) => !before.includes(fd));
  expect(copies).not.toEqual([]);
  for (const fd of copies) expect(parseInt(flagsOf(fd), 8) & O_CLOEXEC).toBe(O_CLOEXEC);
});
