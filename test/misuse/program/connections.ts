// The operations on Connection and PendingCall.
import { join } from 'node:path';
import { Connection, Message, PendingCall } from 'libdbus';
import { body, flag, member, name, path, signal, some } from './arguments.js';
import { DAEMON_ADDRESS, fail, FOLDER, random } from './context.js';
import { HANDLE, newCall } from './messages.js';
import { callback, checkError, perform, type Operation } from './operation.js';
import { any, emptied, factsOf } from './subjects.js';
import { INTERFACE, STEADY } from './thing.js';

export const MISSING_SOCKET = `unix:path=${join(FOLDER, 'missing')}`;
export const sendLimits = () => some({ maxSendSize: 2048, maxSendFds: 1, maxQueuedBytes: 4096 }, 8);

const briefly = () => random.below(3);
/** A peer in this thread cannot answer while the thread blocks, so only brief waits are tried. */
const isBrief = (timeout: unknown) => timeout !== undefined && timeout !== 2 ** 32;
const reachesDaemon = (connection) => !connection.isValid || connection.address === DAEMON_ADDRESS;

const filters = Array.from({ length: 4 }, () => callback(() => random.oneIn(4)));
const borrowed = new WeakMap<object, Message>();
const reserved = new WeakMap<object, unknown>();

function message(): unknown {
  if (flag()) return any('Message');
  const fresh = flag() ? newCall() : Message.signal(path(), INTERFACE, member());
  try {
    return fresh.append(...body());
  } catch (error) {
    checkError('Message.append()', error);
    return fresh;
  }
}

function callAndTimeout(connection): unknown[] {
  if (flag() || !reachesDaemon(connection)) return [message(), briefly()];
  return [Message.methodCall('org.freedesktop.DBus', '/', null, 'GetId'), 500];
}

/** The connection may now be lost, and the bus that it belongs to with it. */
function excuse(connection): void {
  const facts = factsOf(connection);
  facts.mustAnswer = false;
  if (facts.bus) facts.bus.mustAnswer = false;
}

/** Undoes in a while what would otherwise stall the connection, or keep it, for good. */
function undoSoon(connection, undo: (handle) => void): void {
  const handle = connection.ref();
  setTimeout(() => (undo(handle), handle.unref()), 2);
}

const sends = (index: number): Operation => ({
  needsOpen: true,
  after: (_, __, args) => (factsOf(args[index]).locked = true),
});

/** Gives a new connection something to hear, and an early turn at what is in its queue. */
export function prepareConnection(connection): void {
  if (flag()) perform('Connection', connection, 'addFilter()');
  if (random.oneIn(4)) perform('Connection', connection, 'addMatch()');
  if (random.oneIn(4)) perform('Connection', connection, 'borrowMessage()');
}

const open = (options: () => object): Operation => ({
  args() {
    const target = random.oneIn(10) ? MISSING_SOCKET : DAEMON_ADDRESS;
    const kind = random.oneIn(8) ? { shared: true } : some({ peer: true, autoDispatch: false }, 5);
    return [target, { ...kind, ...options() }];
  },
  // The one shared connection outlives the run, so it has to be the same in every way.
  when: (_, [, options]) => !Object.hasOwn(options ?? {}, 'shared') || !('peer' in options),
  after(_, connection, [, options]) {
    const { shared, peer, autoDispatch } = options ?? {};
    Object.assign(factsOf(connection), {
      mustAnswer: !shared && !peer,
      manual: autoDispatch === false,
    });
  },
});

/** A request to the daemon, in both of its forms. */
const request = (method: string, args: () => unknown[]) => ({
  [`${method}()`]: { args, needsOpen: true },
  [`${method}Sync()`]: { args, needsOpen: true, when: reachesDaemon },
});

const endBorrow: Operation = {
  args: (connection) => [borrowed.get(factsOf(connection)) ?? any('Message')],
};
const rule = () => [random.pick(["type='signal'", "member='Echo'", "nonsense='"])];

export const CONNECTION_OPERATIONS = {
  'Connection class': {
    new: { call: () => isRefused(Connection) },
    'open()': open(() => ({
      ...sendLimits(),
      ...some({ timeout: briefly(), signal }, 8),
    })),
    'openSync()': open(sendLimits),
    'of()': undefined,
  },
  Connection: {
    ...HANDLE,
    // The shared connection would keep an object, and any descriptor in it, for good.
    'setData()': {
      ...HANDLE['setData()'],
      when: (_, args) => !args.some((each) => each instanceof Object),
    },
    ...request('requestName', () => [
      name(),
      some({ allowReplacement: true, replaceExisting: true, doNotQueue: true }),
    ]),
    ...request('releaseName', () => [name()]),
    ...request('nameHasOwner', () => [name()]),
    ...request('startServiceByName', () => [flag() ? name() : STEADY]),
    ...request('getUnixUser', () => [name()]),
    ...request('addMatch', rule),
    ...request('removeMatch', rule),
    'register()': {},
    'registerSync()': { when: reachesDaemon },
    'close()': {
      odds: 4,
      ends: true,
      after(connection) {
        excuse(connection);
        factsOf(connection).closed = true;
        if (connection.isConnected) fail('connected after close()');
      },
    },
    'maxMessageSize=': {
      args: () => [random.pick([64, 2 ** 20, 2 ** 27])],
      odds: 4,
      after: excuse,
    },
    'maxReceivedSize=': { args: () => [random.pick([1, 4096, 2 ** 26, 2 ** 26])], odds: 2 },
    'keepAlive=': {
      args: () => [random.pick([true, false, undefined])],
      after: (connection) => undoSoon(connection, (handle) => (handle.keepAlive = undefined)),
    },
    'send()': { ...sends(0), args: () => [message()] },
    'preallocateSend()': {
      needsOpen: true,
      after: (connection, result) => reserved.set(factsOf(connection), result),
    },
    'sendPreallocated()': {
      ...sends(1),
      args: (connection) => [reserved.get(factsOf(connection)) ?? any('Registration'), message()],
    },
    'sendWithReply()': {
      args: callAndTimeout,
      when: (_, [, timeout]) => isBrief(timeout),
    },
    'sendWithReplyAndBlock()': {
      needsOpen: true,
      args: callAndTimeout,
      when: (_, [, timeout]) => isBrief(timeout),
    },
    'flush()': { needsOpen: true, args: () => [some({ timeout: briefly(), signal })] },
    'flushSync()': {
      needsOpen: true,
      args: () => [{ timeout: briefly() }],
      when: (connection) => reachesDaemon(connection),
    },
    'addFilter()': { args: () => [random.pick(filters)] },
    'removeFilter()': { args: () => [random.pick(filters)] },
    'registerObjectPath()': { args: () => [path(), random.pick(filters)] },
    'registerFallback()': { args: () => [path(), random.pick(filters)] },
    'unregisterObjectPath()': { args: () => [path()] },
    'listRegistered()': { args: () => [path()] },
    'dispatch()': {},
    'readWrite()': { args: () => [briefly()], when: (_, [timeout]) => isBrief(timeout) },
    'readWriteDispatch()': { args: () => [briefly()], when: (_, [timeout]) => isBrief(timeout) },
    'popMessage()': {},
    'borrowMessage()': {
      after(connection, result) {
        if (!result || emptied.has(connection)) return;
        borrowed.set(factsOf(connection), result);
        undoSoon(connection, (handle) => {
          try {
            handle.returnMessage(result);
          } catch (error) {
            if (error.code !== 'ERR_DBUS_INVALID_STATE') throw error;
          }
        });
        perform(
          'Connection',
          connection,
          random.pick(['returnMessage()', 'stealBorrowedMessage()', 'dispatch()', 'close()']),
        );
      },
    },
    'returnMessage()': endBorrow,
    'stealBorrowedMessage()': endBorrow,
  },
  'PendingCall class': { new: { call: () => isRefused(PendingCall) }, 'of()': undefined },
  PendingCall: {
    ...HANDLE,
    'setNotify()': { args: () => [random.oneIn(8) ? undefined : callback()] },
    'cancel()': { odds: 2, ends: true },
    'block()': {},
    'stealReply()': {},
    'then()': { args: () => [callback()] },
  },
};

/** For a class that has no public constructor. */
export function isRefused(Class: any): void {
  try {
    new Class(any('Message'));
  } catch (error) {
    if (error instanceof TypeError) return;
  }
  fail(`new ${Class.name}() was not refused`);
}
