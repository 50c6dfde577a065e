// A model of sending and then ending: whatever the burst, the other side hears all of it, in order.
import { once } from 'node:events';
import { connect, defineInterface, listen } from 'libdbus';
import { expect } from 'vitest';
import { cleanUp, startNode, waitFor } from '../harness/index.js';
import { Random } from '../harness/random.js';
import { gate, open } from '../harness/exporting.js';

const NAME = 'com.example.Job';
const SPEC = { methods: { Note: { in: 'uay' } }, properties: { Step: { type: 'u' } } } as const;
const Job = defineInterface(NAME, SPEC);

export const BUS_ENDINGS = ['close', 'drain', 'releaseName', 'name.close', 'itself'];
export const CLIENT_ENDINGS = ['close', 'drain', 'itself'];
export const SERVER_ENDINGS = ['close', 'server.close', 'server.drain'];

function burstOf(seed: number) {
  const random = new Random(seed);
  const steps = Array.from({ length: 200 + random.below(800) }, () => ({
    kind: random.pick(['signal', 'signal', 'signal', 'call', 'set']),
    size: random.oneIn(100) ? random.below(200_000) : random.below(50),
  }));
  return [...steps, { kind: 'set', size: 0 }];
}

/** Also runs in a program of its own, so it uses nothing from outside. */
async function play(bus, description, steps, ending, judge, server?) {
  const { name } = description;
  const service = bus.export('/', description, { methods: { Note() {} }, properties: { Step: 0 } });
  const owned = judge && (await bus.requestName(name));
  // Its own signals come back, so that there is input to the last.
  if (judge) await bus.daemon.methods.AddMatch(`interface='${name}'`);
  steps.forEach(({ kind, size }, index) => {
    const body = [index, Buffer.alloc(size)];
    const message = { path: '/', interface: name, member: 'Note', signature: 'uay', body };
    if (kind === 'signal') bus.emitSignal(message);
    if (kind === 'call') void bus.call({ ...message, destination: judge, noReply: true });
    if (kind === 'set') service.set('Step', index);
  });
  const options = { drain: ending.endsWith('drain'), timeout: 30_000 };
  if (ending === 'releaseName') await bus.releaseName(name);
  if (ending === 'name.close' || ending === 'itself') owned?.close();
  if (ending === 'itself') service.close();
  else await (ending.startsWith('server') ? server : bus).close(options);
}

async function send(address, steps, ending, judge?: string) {
  const options = { peer: !judge };
  if (ending !== 'itself') {
    const bus = await open({ address }, options);
    const closed = once(bus, 'close');
    await play(bus, Job, steps, ending, judge);
    return expect(await closed).toEqual([undefined]);
  }
  const program = startNode(`
    const { connect, defineInterface } = require('libdbus');
    const bus = await connect(${JSON.stringify(address)}, ${JSON.stringify(options)});
    const Job = defineInterface('${NAME}', ${JSON.stringify(SPEC)});
    await (${play})(bus, Job, ${JSON.stringify(steps)}, 'itself', ${JSON.stringify(judge)});`);
  expect(await program.exited).toMatchObject({ code: 0, stderr: '' });
}

/** Notes what arrives. A peer sends a signal back for each, as a bus does for the sender's rule. */
function hear(bus, sender?: string) {
  const heard = { signal: [], call: [], step: 0 };
  const note = (kind, index) => {
    heard[kind].push(index);
    if (!sender) bus.emitSignal({ path: '/', interface: NAME, member: 'Echo' });
  };
  const methods = { Note: (index) => note('call', index) };
  bus.export('/', Job, { methods, properties: { Step: 0 } });
  const ready = bus.subscribe({ sender, path: '/' }, ({ member, body }) => {
    if (member === 'Note') note('signal', body[0]);
    else heard.step = body[1].Step.value;
  });
  return { heard, ready };
}

function expectAll(heard, steps) {
  const indexes = (kind) => steps.flatMap((step, index) => (step.kind === kind ? [index] : []));
  expect(heard).toEqual({
    signal: indexes('signal'),
    call: indexes('call'),
    step: steps.length - 1,
  });
}

/** `address` is the sender's way to `daemon`. */
export async function checkOnBus(seed, ending, daemon, address = daemon.address) {
  const steps = burstOf(seed);
  const judge = await open(daemon);
  const { heard, ready } = hear(judge, NAME);
  const owners = [];
  await ready;
  await judge.watchName(NAME, (owner) => owners.push(owner));
  await send(address, steps, ending, judge.uniqueName);
  await waitFor(() => owners.length === 3);
  expectAll(heard, steps);
}

export async function checkFromClient(seed, ending, address) {
  const steps = burstOf(seed);
  const ended = gate();
  const server = await listen(address, (peer) => {
    const { heard } = hear(peer);
    peer.on('close', () => ended.release(heard));
  });
  cleanUp(() => server.close());
  await send(server.address, steps, ending);
  expectAll(await ended.promise, steps);
}

export async function checkFromServer(seed, ending, address) {
  const steps = burstOf(seed);
  const accepted = gate<any>();
  const server = await listen(address, accepted.release);
  cleanUp(() => server.close());
  const judge = await connect(server.address, { peer: true });
  const { heard, ready } = hear(judge);
  await ready;
  const bus = await accepted.promise;
  const [closed, ended] = [once(bus, 'close'), once(judge, 'close')];
  await play(bus, Job, steps, ending, undefined, server);
  expect(await closed).toEqual([undefined]);
  await ended;
  expectAll(heard, steps);
}

/** Each ending with a seed of its own. */
export const withSeeds = (endings: string[], seeds: number[]) =>
  seeds.map((seed, index) => [endings[index % endings.length], seed] as const);
