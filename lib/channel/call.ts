import type { HasDeadline } from '../addon/deadlines.js';
import { now } from '../addon/waiting.js';
import { DBusError, Failure, RemoteFailure } from '../values/errors.js';
import { MessageType } from '../values/header.js';
import type { Incoming } from './incoming.js';

/** A reply with more than its values. */
export interface Reply {
  /** The unique name that it came from. Between peers there is none. */
  readonly sender: string | undefined;
  /** The D-Bus types of `body`. */
  readonly signature: string;
  /** The values of the reply, always as an array. */
  readonly body: unknown[];
}

/** @internal Returns `undefined` for no results, the value for one, and the tuple for several. */
export const resultOf = ({ body }: Reply): unknown => (body.length > 1 ? body : body[0]);

/** What a call that wants no reply ends with. */
const NO_REPLY: Reply = { sender: undefined, signature: '', body: [] };

/** @internal Stands for the reason of the call's abort signal, or for a cancelled call. */
export const ABORTED = Failure.of('Failed', 'The call was aborted');

/** @internal */
export function failureOf(error: unknown): Failure {
  if (error instanceof DBusError) return new Failure(error.errorName, error.body);
  return Failure.of('LimitsExceeded', (error as Error).message);
}

/** @internal A copy of an error that several may have awaited, with a stack that reaches this caller. */
export function withOwnStack(error: unknown): unknown {
  if (!(error instanceof DBusError)) return error;
  return failureOf(error).toError(error.call);
}

/** @internal One outgoing method call, until it ends. Only `Calls` changes these fields. */
export abstract class Call implements HasDeadline {
  deadline: number;
  heapIndex = -1;
  isPending = true;
  /** 0 until it is sent. */
  serial = 0;
  /** The program is waiting for it, so its reply is delivered even while other messages are not. */
  isUrgent = false;
  /** Whether it holds one of the `maxPendingCalls` permits. */
  hasPermit = false;
  /** How often its deadline has been extended, because its reply might be on the way. */
  extensions = 0;
  /**
   * The reply, held while diagnostics subscribers run, so that one of them can block on this call.
   */
  tracedReply: Incoming | undefined = undefined;
  stopListening: (() => void) | undefined = undefined;

  constructor(
    readonly destination: string | undefined,
    readonly timeout: number,
  ) {
    this.deadline = now() + timeout;
  }

  /** Whether it ends only when its reply or its timeout is dispatched, as libdbus's calls do. */
  get waitsForDispatch(): boolean {
    return false;
  }

  /**
   * Runs once: with the reply, with the reason why none came, or with `undefined` for `noReply`.
   */
  abstract onEnd(outcome: Incoming | Failure | undefined): void;
}

/** @internal A call whose reply is decoded into values. */
export class ValueCall extends Call {
  constructor(
    destination: string | undefined,
    timeout: number,
    private readonly returns: string | undefined,
    private readonly resolve: (outcome: Reply | Failure) => void,
  ) {
    super(destination, timeout);
  }

  onEnd(outcome: Incoming | Failure | undefined): void {
    this.resolve(outcome instanceof Failure ? outcome : outcome ? this.#decode(outcome) : NO_REPLY);
  }

  #decode(reply: Incoming): Reply | Failure {
    const { sender, signature } = reply;
    try {
      if (reply.type === MessageType.Error)
        return new RemoteFailure(reply.errorName!, reply.args());
      if (this.returns === undefined || this.returns === signature) {
        return { sender, signature, body: reply.args() };
      }
    } catch (error) {
      return failureOf(error);
    }
    return Failure.of(
      'InvalidSignature',
      `Expected a reply with the signature "${this.returns}", got "${signature}"`,
    );
  }
}
