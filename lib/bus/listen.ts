import { BUS_OPTIONS, type BusOptions, checkBusOptions } from './settings.js';
import { Bus } from './bus.js';
import { checkCloseOptions, type CloseOptions } from './drain.js';
import { isPlainObject } from '../support/dicts.js';
import { Acceptor, type AcceptPolicy } from '../transport/acceptor.js';
import { addon } from '../addon/addon.js';
import { Unfinished } from './unfinished.js';
import { now } from '../addon/waiting.js';
import { isolated } from '../support/isolated.js';
import { runCallback, warnOfCallbackError } from '../support/callbacks.js';
import {
  badArgument,
  checkFlag,
  checkFunction,
  checkInteger,
  checkLimit,
  checkOptions,
  checkString,
  checkTimeout,
} from '../support/options.js';
import { MAX_MESSAGE_SIZE } from '../values/header.js';
import { closedUnless, printAs } from '../support/printing.js';
import { MIB } from '../support/units.js';

/** Whom `listen` admits, and the options of each `Bus` that it makes. */
export interface ListenOptions extends BusOptions {
  /** The uids to admit, or `'any'`. By default only this process's own, and so not root. */
  readonly allowUsers?: readonly number[] | 'any' | undefined;
  /** Also admits whoever proves no identity: anyone who can reach the socket. */
  readonly allowAnonymous?: boolean | undefined;
  /** The milliseconds that a new connection has to authenticate. 10,000 by default. */
  readonly authTimeout?: number | undefined;
  /** Further connections are closed at once. Those still authenticating count. 256 by default. */
  readonly maxConnections?: number | undefined;
  /** A peer that sends a larger message is disconnected. 32 MiB by default. */
  readonly maxMessageSize?: number | undefined;
}

/** A peer-to-peer server. It holds the event loop open until it is closed. */
export interface Server extends AsyncDisposable {
  /** What clients connect to, with the port or the path that was chosen. */
  readonly address: string;
  /** Stops listening, and closes or drains every connection that it accepted. Closing twice is harmless. */
  close(options?: CloseOptions): Promise<void>;
}

const LISTEN_OPTIONS = [
  'allowUsers',
  'allowAnonymous',
  'authTimeout',
  'maxConnections',
  'maxMessageSize',
  ...BUS_OPTIONS,
] as const;

function checkUsers(users: unknown): number[] | null {
  if (users === undefined) return [process.geteuid!()];
  if (users === 'any') return null;
  if (!Array.isArray(users)) throw badArgument('allowUsers', "an array of uids or 'any'", users);
  return Array.from(users, (uid, index) =>
    checkInteger(uid, `allowUsers[${index}]`, 0, 2 ** 32 - 2),
  );
}

/**
 * Accepts peers at a `unix:`, `tcp:` or `systemd:` address, and passes each to `onPeer` as a `Bus`.
 *
 * The folder of a `unix:path=` must exist. A live socket at the path is refused with `AddressInUse`,
 * and a dead one is replaced. `systemd:` takes Unix sockets only.
 *
 * The server stops reading from a peer that does not read its replies, until it does. A peer with more
 * than `maxQueuedBytes` left unread, here 32 MiB by default, is disconnected.
 */
export function listen(
  address: string,
  options: ListenOptions | undefined,
  onPeer: (bus: Bus) => unknown,
): Promise<Server>;
/** Listens with the default options. */
export function listen(address: string, onPeer: (bus: Bus) => unknown): Promise<Server>;
export async function listen(address: string, ...rest: unknown[]): Promise<Server> {
  const [options, callback] = rest.length > 1 ? rest : [undefined, rest[0]];
  const given = checkOptions(options as ListenOptions | undefined, LISTEN_OPTIONS);
  const onPeer = isolated(checkFunction(callback as (bus: Bus) => unknown, 'onPeer'));
  addon();
  // The default is lower than for `connect`, since each of many peers has its own queue.
  const { maxQueuedBytes = 32 * MIB } = given;
  const settings = checkBusOptions({ ...given, maxQueuedBytes }, true, false);
  const policy: AcceptPolicy = {
    uids: checkUsers(given.allowUsers),
    allowAnonymous: checkFlag(given.allowAnonymous, 'allowAnonymous'),
    authTimeout: checkTimeout(given.authTimeout, 'authTimeout', 10_000),
    maxConnections: checkLimit(given.maxConnections, 'maxConnections', 256),
    maxMessageSize: checkInteger(
      given.maxMessageSize ?? 32 * MIB,
      'maxMessageSize',
      1024,
      MAX_MESSAGE_SIZE,
    ),
    limits: settings,
  };

  const buses = new Set<Bus>();
  const leftBehind = new Unfinished();
  const acceptor = await Acceptor.listen(checkString(address, 'address'), policy, (channel) => {
    const bus = new Bus(channel, settings);
    buses.add(bus);
    void Bus.closed(bus).then(() => {
      buses.delete(bus);
      acceptor.release();
      // The calls of a peer that has left still run, and a drain waits for them.
      leftBehind.add(Bus.callsFinished(bus));
    });
    runCallback(onPeer, bus, (error) => {
      warnOfCallbackError(error);
      void bus.close();
    });
  });
  let isOpen = true;
  const draining = new AbortController();
  const close = async (closeOptions?: CloseOptions): Promise<void> => {
    // It also serves as a listener, as in `process.on('SIGTERM', server.close)`.
    const checked = checkCloseOptions(isPlainObject(closeOptions) ? closeOptions : undefined);
    const deadline = now() + checked.timeout;
    isOpen = false;
    if (!checked.drain) draining.abort();
    acceptor.close();
    await Promise.all(Array.from(buses, (bus) => bus.close(checked)));
    if (checked.drain) await leftBehind.finished(deadline, draining.signal);
  };
  const server = { address: acceptor.address, close, [Symbol.asyncDispose]: () => close() };
  return printAs(server, 'Server', () => ({
    state: closedUnless(isOpen),
    address: server.address,
    connections: buses.size,
  }));
}
