import { checkBusName } from '../values/names.js';
import { DAEMON_NAME, DAEMON_PATH, NameFlag } from '../values/standard-names.js';
import { CallState } from '../handles/call-state.js';
import type { Channel } from './channel.js';
import { standardError } from '../values/errors.js';
import { contentsOfMessage } from '../handles/message-state.js';
import { Message } from '../handles/message.js';
import { checkFlag, checkOptions, DEFAULT_TIMEOUT } from '../support/options.js';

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

function request<T>(
  member: string,
  [signature, ...body]: readonly [string, ...unknown[]],
  returns: string,
  convert: (value: never) => T,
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

const busName = (name: unknown): string => checkBusName(name, 'name');

function nameFlags(flags: RequestNameFlags | undefined): number {
  const given = checkOptions(flags, ['allowReplacement', 'replaceExisting', 'doNotQueue'], 'flags');
  return (
    (checkFlag(given.allowReplacement, 'allowReplacement') ? NameFlag.AllowReplacement : 0) |
    (checkFlag(given.replaceExisting, 'replaceExisting') ? NameFlag.ReplaceExisting : 0) |
    (checkFlag(given.doNotQueue, 'doNotQueue') ? NameFlag.DoNotQueue : 0)
  );
}

/** @internal */
export const requests = {
  hello: (): DaemonRequest<string> => request('Hello', [''], 's', (name: string) => name),
  requestName: (name: string, flags?: RequestNameFlags): DaemonRequest<RequestNameReply> =>
    request(
      'RequestName',
      ['su', busName(name), nameFlags(flags)],
      'u',
      oneOf('primaryOwner', 'inQueue', 'exists', 'alreadyOwner'),
    ),
  releaseName: (name: string): DaemonRequest<ReleaseNameReply> =>
    request('ReleaseName', ['s', busName(name)], 'u', oneOf('released', 'nonExistent', 'notOwner')),
  nameHasOwner: (name: string): DaemonRequest<boolean> =>
    request('NameHasOwner', ['s', busName(name)], 'b', (owned: boolean) => owned),
  startServiceByName: (name: string): DaemonRequest<StartServiceReply> =>
    request(
      'StartServiceByName',
      ['su', busName(name), 0],
      'u',
      oneOf('success', 'alreadyRunning'),
    ),
  getUnixUser: (name: string): DaemonRequest<number> =>
    request('GetConnectionUnixUser', ['s', busName(name)], 'u', (uid: number) => uid),
  addMatch: (rule: string): DaemonRequest<void> =>
    request('AddMatch', ['s', rule], '', () => undefined),
  removeMatch: (rule: string): DaemonRequest<void> =>
    request('RemoveMatch', ['s', rule], '', () => undefined),
};

function send(channel: Channel, question: DaemonRequest<unknown>, timeout: number): CallState {
  const { interface: name = DAEMON_NAME, member, signature, body } = question;
  const call = Message.methodCall(DAEMON_NAME, DAEMON_PATH, name, member);
  try {
    return new CallState(channel, contentsOfMessage(call.append(signature, ...body)), timeout);
  } finally {
    call.unref();
  }
}

function answerOf<T>({ member, returns, convert }: DaemonRequest<T>, reply: Message): T {
  try {
    if (reply.signature === returns) return convert(reply.read()[0] as never);
    throw standardError('InvalidSignature', `${member} returned "${reply.signature}"`);
  } finally {
    reply.unref();
  }
}

/** @internal */
export async function ask<T>(
  channel: Channel,
  question: DaemonRequest<T>,
  timeout = DEFAULT_TIMEOUT,
): Promise<T> {
  return answerOf(question, await send(channel, question, timeout).promise());
}

/** @internal */
export function askSync<T>(
  channel: Channel,
  question: DaemonRequest<T>,
  timeout = DEFAULT_TIMEOUT,
): T {
  const call = send(channel, question, timeout);
  call.block();
  return answerOf(question, call.result());
}
