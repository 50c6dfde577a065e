// The operations on Bus, and on everything that comes from one.
import { join } from 'node:path';
import { Bus, partial } from 'libdbus';
import { mock } from 'libdbus/testing';
import {
  body,
  destination,
  flag,
  member,
  name,
  path,
  signal,
  some,
  value,
  values,
} from './arguments.js';
import { isRefused, MISSING_SOCKET, prepareConnection, sendLimits } from './connections.js';
import { DAEMON_ADDRESS, FOLDER, random } from './context.js';
import { callback, checkError, perform, type Operation } from './operation.js';
import { adopt, any, factsOf } from './subjects.js';
import { INTERFACE, STEADY, Thing } from './thing.js';

const closes: Operation = {
  odds: 3,
  ends: true,
  after: (subject) => (factsOf(subject).closed = true),
};
export const REGISTRATION = { 'close()': closes, '[dispose]()': closes };

/** A bus refuses work from the moment that it is told to close, not only once it has. */
const closesBus = (method: string | symbol, args?: () => unknown[]): Operation => ({
  odds: 6,
  ends: true,
  args,
  call(bus, given) {
    factsOf(bus).mustAnswer = false;
    if (given.length === 0) factsOf(bus).closed = true;
    return bus[method](...given);
  },
});

const busOptions = () => ({
  ...sendLimits(),
  ...some({ keepAlive: true, maxPendingCalls: 1, maxCallsPerSender: 1 }, 5),
});
const callOptions = () =>
  some(
    {
      timeout: random.below(20),
      signal,
      noReply: true,
      noAutoStart: true,
      interactive: true,
    },
    6,
  );
const closeOptions = () => ({ timeout: random.below(5), ...some({ drain: true }, 2) });
export const streamOptions = () =>
  some({
    signal,
    maxQueued: 1,
    overflow: random.pick(['error', 'dropOldest', 'dropNewest']),
  });
export const listener = () =>
  flag()
    ? [callback(), some({ signal })]
    : [{ ...streamOptions(), ...some({ untilOwnerLeaves: true }) }];
const rule = () =>
  some(
    {
      sender: destination(),
      path: path(),
      interface: INTERFACE,
      member: member(),
      args: ['text'],
      arg0Namespace: 'com',
      argPaths: { 1: '/a/' },
    },
    5,
  );
// Often an object that is surely there, or a run might never get a live view of properties.
const remote = () => (random.oneIn(3) ? [STEADY, '/a'] : [destination(), path()]);
const keyOf = (table: object) => random.pick(Object.keys(table)) ?? 'Missing';

function message() {
  const called = member();
  const [signature, ...args] = body(random.oneIn(4) ? undefined : Thing.methods[called].in);
  return { path: path(), interface: INTERFACE, member: called, signature, body: args };
}

function call() {
  const toDaemon = { destination: 'org.freedesktop.DBus', path: '/', member: 'GetId' };
  const target = random.oneIn(4) ? toDaemon : { destination: destination(), ...message() };
  return [{ ...target, ...callOptions(), ...some({ returns: 'v' }, 6) }];
}

const exportable = () => (random.oneIn(3) ? partial(Thing) : Thing);

const implementation = () => ({
  methods: { Echo: callback((first) => first), Pass: callback((first) => first), Poke: callback() },
  properties: { Count: 1, File: value('h'), Table: value('a{sv}') },
  ...some({
    getters: { Table: callback(() => value('a{sv}')) },
    setters: { Count: callback(), File: callback() },
    authorize: callback(() => !random.oneIn(8)),
  }),
});

function servedObject() {
  const { methods, properties } = implementation();
  const object = { ...methods, ...properties };
  const onSet = callback();
  // JavaScript drops what a setter returns, so the library cannot handle its rejection.
  function set(to: unknown): void {
    const result = onSet(to);
    if (result instanceof Promise) result.catch(() => {});
  }
  // Not enumerable, or copying the arguments would run a getter that may throw.
  const accessor = { get: callback(() => 1), set, enumerable: false };
  if (flag()) Object.defineProperty(object, 'Count', accessor);
  return object;
}

const subtreeImplementation = () => ({
  find: callback((at) => (random.oneIn(4) ? undefined : at)),
  methods: { Echo: callback((_, v) => v), Pass: callback((_, fd) => fd), Poke: callback() },
  getters: {
    Count: callback(() => 1),
    File: callback(() => value('h')),
    Table: callback(() => value('a{sv}')),
  },
  ...some({
    list: callback(() => [path(), path()]),
    setters: { Count: callback(), File: callback() },
    authorize: callback(() => !random.oneIn(8)),
  }),
});

function emitted(): unknown[] {
  const signalName = member();
  return [signalName, ...values(Thing.signals[signalName].args)];
}

function property({ properties }): unknown[] {
  const key = keyOf(properties);
  return [key, value(properties[key]?.type ?? 's')];
}

const SERVICE = {
  ...REGISTRATION,
  'get()': { args: () => [keyOf(Thing.properties)] },
  'set()': {
    args: () => (random.oneIn(4) ? [keyOf(Thing.properties), undefined] : property(Thing)),
  },
  'changed()': { args: () => (flag() ? [] : [keyOf(Thing.properties)]) },
  'emit()': { args: emitted },
  'flush()': {},
};
const busOfMock = new WeakMap<object, any>();

/** Gives a new subject callbacks to run. */
export function listenTo(kind: string, subject: any): void {
  if (kind.startsWith('LiveObjects'))
    for (const event of ['added', 'removed', 'changed']) subject.on(event, callback());
  // Views are rare, and soon closed with their bus.
  const first = { InterfaceProxy: 'watch()', LiveObjects: 'of()' }[kind];
  if (first && flag()) perform(kind, subject, first);
  if (kind === 'LiveProperties' || kind === 'LiveObjectsOf') perform(kind, subject, 'until()');
  if (kind === 'InterfaceProxy' && flag()) perform(kind, subject, 'once()');
  if (kind === 'LiveObjectsOf') perform(kind, subject, 'track()');
  if (kind === 'LiveObjectsOf') perform(kind, subject, 'waitFor()');
  if (kind === 'Connection') prepareConnection(subject);
  if (kind === 'PendingCall' && flag()) perform(kind, subject, 'setNotify()');
  if (kind !== 'Bus') return;
  for (const event of ['close', 'disconnect', 'reconnect', 'nameAcquired', 'nameLost'])
    subject.on(event, callback());
  subject.on('handlerError', (error) => checkError('A handler', error));
  if (flag()) perform(kind, subject, 'subscribe()');
  // Something for the other buses to find.
  if (random.oneIn(4)) return;
  try {
    subject.exportObjectManager('/');
    adopt(subject.export('/a', Thing, implementation()));
  } catch (error) {
    checkError('The first export', error);
  }
}

export const BUS_OPERATIONS = {
  libdbus: {
    'connect()': {
      args() {
        const server = random.oneIn(3) && any('Server');
        const target = server ? server.address : random.oneIn(10) ? MISSING_SOCKET : DAEMON_ADDRESS;
        const waiting = some({ timeout: random.below(5), signal }, 8);
        return [
          target,
          {
            peer: Boolean(server),
            ...some({ reconnect: { minDelay: 1, maxDelay: 20 } }),
            ...waiting,
            ...busOptions(),
          },
        ];
      },
      after: (_, bus) => (factsOf(bus).mustAnswer = bus.uniqueName !== ''),
    },
    'listen()': {
      odds: 2,
      args: () => [
        `unix:path=${join(FOLDER, `server-${random.below(6)}`)}`,
        {
          ...busOptions(),
          ...some(
            {
              allowUsers: [process.geteuid!()],
              authTimeout: 1,
              maxConnections: 1,
              maxMessageSize: 1024,
            },
            6,
          ),
        },
        (bus) => (adopt(bus), callback()()),
      ],
    },
    'monitor()': {
      odds: 3,
      args: () => [
        DAEMON_ADDRESS,
        [{ ...rule(), type: 'signal' }, "member='Echo'"],
        streamOptions(),
      ],
    },
    'defineInterface()': {
      args: () => [
        INTERFACE,
        {
          methods: { Echo: { in: 's', inNames: ['text'] } },
          signals: { Poke: {} },
          properties: { Count: { type: 'u' } },
          annotations: { 'a.b': 'c' },
        },
      ],
    },
    'unwrap()': { args: () => [value('a{sv}')] },
  },
  'Bus class': {
    new: { call: () => isRefused(Bus) },
    'closed()': undefined,
    'callsFinished()': undefined,
    'wait()': undefined,
  },
  Bus: {
    connection: { after: (bus, connection) => (factsOf(connection).bus = factsOf(bus)) },
    'call()': { args: call, needsOpen: true },
    'callMessage()': { args: call, needsOpen: true },
    'subscribe()': { args: () => [rule(), ...listener()], needsOpen: true },
    'emitSignal()': { args: () => [{ ...message(), ...some({ destination: destination() }) }] },
    'flush()': { args: () => [some({ timeout: 1, signal })] },
    'requestName()': {
      args: () => [name(), some({ queue: true, replace: true, allowReplacement: true }, 2)],
      needsOpen: true,
    },
    'releaseName()': { args: () => [name()] },
    'watchName()': {
      args: () => [destination(), callback(), some({ signal })],
      needsOpen: true,
    },
    'proxy()': { args: () => [Thing, ...remote()] },
    'introspect()': { args: () => [...remote(), callOptions()], needsOpen: true },
    'discover()': {
      args: () => [...remote(), ...(flag() ? [INTERFACE] : []), callOptions()],
      needsOpen: true,
    },
    'watchObjects()': { args: () => [destination(), '/', callOptions()], needsOpen: true },
    'export()': {
      args: () =>
        random.oneIn(8) ? [path(), partial(Thing), {}] : [path(), exportable(), implementation()],
      needsOpen: true,
    },
    'exportObject()': {
      args: () => [path(), exportable(), servedObject(), some({ authorize: callback(flag) })],
      needsOpen: true,
    },
    'exportSubtree()': {
      args: () => [flag() ? '/' : path(), exportable(), subtreeImplementation()],
      needsOpen: true,
    },
    'mock()': {
      args: () => [path(), exportable(), flag() ? implementation() : undefined],
      call(bus, args) {
        const made = mock(bus, ...args);
        busOfMock.set(made, bus);
        return made;
      },
      needsOpen: true,
    },
    'exportObjectManager()': { args: () => [path()], needsOpen: true },
    'close()': closesBus('close', () => (flag() ? [] : [closeOptions()])),
    'idle()': { args: () => [random.below(3), some({ signal })], needsOpen: true },
    '[dispose]()': closesBus(Symbol.dispose),
    '[asyncDispose]()': closesBus(Symbol.asyncDispose),
  },
  InterfaceProxy: {
    'methods.*()': {
      args({ description }) {
        // The daemon's other methods would change what the model knows.
        const called = description.name === INTERFACE ? member() : 'GetId';
        return [called, ...values(description.methods[called]?.in ?? '')];
      },
      when: (proxy, [called]) => typeof called === 'string' && called in proxy.methods,
      call: (proxy, [called, ...args]) => proxy.methods[called](...args),
    },
    'with()': { args: () => [callOptions()] },
    'get()': { args: ({ description }) => [keyOf(description.properties)] },
    'set()': { args: ({ description }) => property(description) },
    'getAll()': {},
    'on()': { args: ({ description }) => [keyOf(description.signals), ...listener()] },
    'watch()': { args: () => [flag() ? callback() : undefined, callOptions()] },
  },
  Service: SERVICE,
  Mock: {
    ...SERVICE,
    'nextCall()': {
      args: () => [member(), some({ timeout: random.below(20), signal })],
      // Few of the random calls reach a given mock, so it is called on purpose.
      call(subject, args) {
        const next = subject.nextCall(...args);
        const bus = busOfMock.get(subject);
        const target = { path: subject.path, interface: INTERFACE, member: 'Poke' };
        bus.call({ ...target, destination: bus.uniqueName || undefined }).catch(() => {});
        return next;
      },
    },
  },
  SubtreeService: {
    ...REGISTRATION,
    'emit()': { args: () => [path(), ...emitted()] },
    'changed()': { args: () => [path(), keyOf(Thing.properties)] },
    'added()': { args: () => [path()] },
    'removed()': { args: () => [path()] },
    'flush()': {},
  },
  CallContext: { 'credentials()': {} },
  Stream: { ...REGISTRATION, 'next()': {}, 'return()': closes, '[asyncIterator]()': {} },
  LiveObjects: { ...REGISTRATION, 'get()': { args: () => [path(), Thing] } },
  LiveProperties: REGISTRATION,
  OwnedName: REGISTRATION,
  Registration: REGISTRATION,
  Server: {
    'close()': { ...closes, args: () => (flag() ? [] : [closeOptions()]) },
    '[asyncDispose]()': closes,
  },
};
