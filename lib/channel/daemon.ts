import type { Credentials } from '../addon/credentials.js';
import { addressedHeader } from '../codec/headers.js';
import { ignore } from '../support/callbacks.js';
import { checkFlag, checkOptions, DEFAULT_TIMEOUT } from '../support/options.js';
import { discard } from '../values/descriptors/discard.js';
import { isStandardError, standardError } from '../values/errors.js';
import { Flag, MessageType, type OutgoingHeader } from '../values/header.js';
import { checkBusName } from '../values/names.js';
import { DAEMON_NAME, DAEMON_PATH, NameFlag, PEER_INTERFACE } from '../values/standard-names.js';
import type { Variant } from '../values/variant.js';
import type { Result } from '../values/types.js';
import { type CallSettings, DEFAULT_SETTINGS } from './call-options.js';
import type { Channel } from './channel.js';
import type { Incoming } from './incoming.js';

/** The three flags of `Connection.requestName`. */
export interface RequestNameFlags {
  /** Lets a later request with `replaceExisting` take the name. */
  readonly allowReplacement?: boolean | undefined;
  /** Takes the name from an owner that allows it. */
  readonly replaceExisting?: boolean | undefined;
  /** Does not wait in line for a name that is taken. */
  readonly doNotQueue?: boolean | undefined;
}

/** The four answers to `Connection.requestName`. */
export type RequestNameReply = 'primaryOwner' | 'inQueue' | 'exists' | 'alreadyOwner';
/** The answers to `releaseName`. */
export type ReleaseNameReply = 'released' | 'nonExistent' | 'notOwner';
/** The answers to `Connection.startServiceByName`. */
export type StartServiceReply = 'success' | 'alreadyRunning';

/** @internal A call to the bus daemon, to be made with or without blocking. */
export interface DaemonRequest<T> {
  /** The daemon's main interface by default. */
  readonly interface?: string;
  readonly member: string;
  readonly signature: string;
  readonly body: readonly unknown[];
  readonly returns: string;
  readonly convert: (value: never) => T;
}

function request<Returns extends string, T = Result<Returns>>(
  member: string,
  [signature, ...body]: readonly [string, ...unknown[]],
  returns: Returns,
  convert: (value: never) => T = (value) => value,
): DaemonRequest<T> {
  return { member, signature, body, returns, convert };
}

/** The daemon numbers its answers from 1. */
function oneOf<const T>(...answers: readonly T[]): (code: number) => T {
  return (code) => {
    const answer = answers[code - 1];
    if (answer === undefined)
      throw standardError('Failed', `The bus gave the unknown answer ${code}`);
    return answer;
  };
}

/** The uid or gid -1, which stands for none. */
const NO_ID = 0xffffffff;

function credentialsFrom(known: Record<string, Variant>): Credentials {
  discard(known);
  const typed = (key: string, signature: string): unknown =>
    known[key]?.signature === signature ? known[key].value : undefined;
  const label = typed('LinuxSecurityLabel', 'ay') as Buffer | undefined;
  const uid = typed('UnixUserID', 'u');
  const pid = typed('ProcessID', 'u');
  const groups = typed('UnixGroupIDs', 'au') as number[] | undefined;
  // A bus may pass on what the kernel says when it does not know, as dbus-daemon does with pid 0.
  const credentials = {
    uid: uid === NO_ID ? undefined : uid,
    pid: pid === 0 || pid === NO_ID ? undefined : pid,
    groups: groups?.includes(NO_ID) ? undefined : groups,
    securityLabel: label?.toString().replace(/\0$/, '') || undefined,
  };
  return Object.fromEntries(Object.entries(credentials).filter(([, v]) => v !== undefined));
}

const busName = (name: unknown): string => checkBusName(name, 'name');

/** @internal */
export function nameFlags(flags: RequestNameFlags | undefined): number {
  const given = checkOptions(flags, ['allowReplacement', 'replaceExisting', 'doNotQueue'], 'flags');
  return (
    (checkFlag(given.allowReplacement, 'allowReplacement') ? NameFlag.AllowReplacement : 0) |
    (checkFlag(given.replaceExisting, 'replaceExisting') ? NameFlag.ReplaceExisting : 0) |
    (checkFlag(given.doNotQueue, 'doNotQueue') ? NameFlag.DoNotQueue : 0)
  );
}

/** @internal */
export const requests = {
  hello: () => request('Hello', [''], 's'),
  requestName: (name: string, flags: number) =>
    request(
      'RequestName',
      ['su', busName(name), flags],
      'u',
      oneOf('primaryOwner', 'inQueue', 'exists', 'alreadyOwner'),
    ),
  releaseName: (name: string) =>
    request('ReleaseName', ['s', busName(name)], 'u', oneOf('released', 'nonExistent', 'notOwner')),
  nameHasOwner: (name: string) => request('NameHasOwner', ['s', busName(name)], 'b'),
  startServiceByName: (name: string) =>
    request(
      'StartServiceByName',
      ['su', busName(name), 0],
      'u',
      oneOf('success', 'alreadyRunning'),
    ),
  getUnixUser: (name: string) => request('GetConnectionUnixUser', ['s', busName(name)], 'u'),
  getId: () => request('GetId', [''], 's'),
  listNames: () => request('ListNames', [''], 'as'),
  getNameOwner: (name: string) => request('GetNameOwner', ['s', name], 's'),
  getCredentials: (name: string) =>
    request('GetConnectionCredentials', ['s', name], 'a{sv}', credentialsFrom),
  addMatch: (rule: string) => request('AddMatch', ['s', rule], ''),
  removeMatch: (rule: string) => request('RemoveMatch', ['s', rule], ''),
};

function headerOf(daemonRequest: DaemonRequest<unknown>, flags: number): OutgoingHeader {
  const { interface: name = DAEMON_NAME, member, signature } = daemonRequest;
  const { MethodCall } = MessageType;
  return addressedHeader(MethodCall, flags, DAEMON_NAME, DAEMON_PATH, name, member, signature);
}

/** @internal For a call on a channel whose messages the event loop may not be delivering. */
export function urgentSettings(timeout = DEFAULT_TIMEOUT): CallSettings {
  return { ...DEFAULT_SETTINGS, timeout, isUrgent: true };
}

/** @internal */
export function callDaemon<T>(
  via: Pick<Channel, 'call'>,
  daemonRequest: DaemonRequest<T>,
  settings = DEFAULT_SETTINGS,
): Promise<T> {
  const { body, returns, convert } = daemonRequest;
  const header = headerOf(daemonRequest, settings.flags);
  return via.call(header, body, returns, settings, (reply) => convert(reply.body[0] as never));
}

/** @internal Empty on a bus that has no such method, as ibus-daemon. */
export async function getCredentials(
  via: Pick<Channel, 'call'>,
  name: string,
): Promise<Credentials> {
  try {
    return await callDaemon(via, requests.getCredentials(name));
  } catch (error) {
    if (isStandardError(error, 'UnknownMethod')) return {};
    throw error;
  }
}

/** @internal Ignores failures. It is for undoing, where one means that nothing is left to undo. */
export function callDaemonNoReply(
  via: Pick<Channel, 'call' | 'isOpen'>,
  request: DaemonRequest<unknown>,
): void {
  const settings = { ...DEFAULT_SETTINGS, flags: Flag.NoReply };
  if (via.isOpen) callDaemon(via, { ...request, convert: ignore }, settings).catch(ignore);
}

/** @internal */
export function callDaemonSync<T>(
  channel: Channel,
  daemonRequest: DaemonRequest<T>,
  timeout?: number,
): T {
  const { body, returns, convert } = daemonRequest;
  const reply = channel.callSync(
    headerOf(daemonRequest, 0),
    body,
    returns,
    urgentSettings(timeout),
  );
  return convert(reply.body[0] as never);
}

/** @internal Whether the bus itself has sent that signal. */
export function isDaemonSignal(message: Incoming, member: string, signature: string): boolean {
  const isDaemon = message.sender === DAEMON_NAME && message.interface === DAEMON_NAME;
  return isDaemon && message.member === member && message.signature === signature;
}

function treatAsBus({ calls, native }: Channel): void {
  calls.checksSenders = true;
  native.markAsBus();
}

/** @internal Says Hello, which makes the connection a client of a bus. */
export async function register(channel: Channel, timeout?: number): Promise<string> {
  treatAsBus(channel);
  channel.uniqueName ??= await callDaemon(channel, requests.hello(), urgentSettings(timeout));
  return channel.uniqueName;
}

/** @internal */
export function registerSync(channel: Channel, timeout?: number): string {
  treatAsBus(channel);
  channel.uniqueName ??= callDaemonSync(channel, requests.hello(), timeout);
  return channel.uniqueName;
}

/** @internal A call that every bus answers, also through a proxy. */
export const GET_ID = headerOf(requests.getId(), 0);

/** @internal For the other end of the socket, be it a bus or a peer. */
export const PING = addressedHeader(
  MessageType.MethodCall,
  0,
  undefined,
  '/',
  PEER_INTERFACE,
  'Ping',
  '',
);
