import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { connect, defineInterface } from 'libdbus';
import { cleanUp, RawPeer, type Addressed } from './index.js';

export const NAME = 'com.example.Thing';
export const PATH = '/com/example/Thing';
/** Spread this into a call, and add `member`. */
export const THING = { destination: NAME, path: PATH, interface: NAME };
/** Both a signal to emit and the rule that matches it. */
export const TICK = { path: PATH, interface: NAME, member: 'Tick' };
export const PROPERTIES = 'org.freedesktop.DBus.Properties';

export const Thing = defineInterface(NAME, {
  methods: { Add: { in: 'ii', out: 'i' }, Pair: { out: 'su' }, Poke: { noReply: true }, Hang: {} },
  signals: { Tick: { args: 'u' } },
  properties: {
    Level: { type: 'u', access: 'readwrite' },
    Label: { type: 's', emitsChanged: 'invalidates' },
  },
});

/** What a `DBusError` with a standard name matches. */
export const standard = (kind: string) => ({
  name: 'DBusError',
  errorName: `org.freedesktop.DBus.Error.${kind}`,
});

/** A `Bus` that is closed after the test. */
export async function open({ address }: Addressed, options?) {
  const bus = await connect(address, options);
  cleanUp(() => bus.close({ timeout: 0 }));
  return bus;
}

export function exportThing(bus, properties = {}, path = PATH) {
  return bus.export(path, Thing, {
    methods: {
      Add: (a, b) => a + b,
      Pair: () => ['one', 1],
      Poke() {},
      Hang: () => new Promise(() => {}),
    },
    properties: { Level: 1, Label: 'first', ...properties },
  });
}

/** Serves `Thing` on a connection of its own. */
export async function serveThing(daemon: Addressed, properties = {}, name = NAME) {
  const server = await open(daemon);
  const service = exportThing(server, properties);
  await server.requestName(name);
  return { server, service };
}

/** An owner of `NAME` whose every message the test writes. */
export async function rawService(daemon: Addressed) {
  const peer = await RawPeer.connect(daemon);
  await peer.requestName(NAME);
  return peer;
}

/** After this, the last bus has received all that the others had sent. */
export async function roundTrip(...buses) {
  for (const bus of buses) {
    await (bus instanceof RawPeer ? bus.callDaemon('GetId') : bus.daemon.methods.GetId());
  }
}

export const tick = (bus, count: number, more = {}) =>
  bus.emitSignal({ ...TICK, signature: 'u', body: [count], ...more });

/** Gathers the named events as `[name, ...arguments]`. */
export function record(emitter, ...names: string[]) {
  const events: unknown[][] = [];
  for (const name of names) emitter.on(name, (...args) => events.push([name, ...args]));
  return events;
}

/** Calls `listener` with each message that `bus` sends or receives, until the test ends. */
export function trace(bus, direction: 'send' | 'receive', listener) {
  const filter = ({ address, uniqueName, message }) => {
    if (address === bus.address && uniqueName === bus.uniqueName) listener(message);
  };
  subscribe(`libdbus:${direction}`, filter);
  cleanUp(() => unsubscribe(`libdbus:${direction}`, filter));
}

/** Gives a function that counts the match rules that `bus` has added from now on and not removed. */
export function countRules(bus) {
  let count = 0;
  trace(bus, 'send', ({ member }) => (count += { AddMatch: 1, RemoveMatch: -1 }[member] ?? 0));
  return () => count;
}

export const failureOf = (promise: Promise<unknown>) =>
  promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, got ${String(value)}`)),
    (error) => error,
  );
