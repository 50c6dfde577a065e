import type { NativeMessage } from '../addon/addon.js';
import { DBusError, Failure } from '../values/errors.js';
import type { Incoming } from '../channel/incoming.js';
import type { Waiter } from '../channel/replies.js';
import { MessageType } from '../values/header.js';
import type { Timed } from '../addon/deadlines.js';

/** A reply with more than its values. */
export interface Reply {
  /** The unique name that it came from. Between peers there is none. */
  readonly sender: string | undefined;
  readonly signature: string;
  readonly body: unknown[];
}

/** @internal A call that waits for its turn, already encoded. */
export interface Unsent {
  readonly message: NativeMessage;
  readonly size: number;
  readonly descriptors: number;
  readonly noReply: boolean;
  readonly signal: AbortSignal | undefined;
}

/** @internal */
export const NO_REPLY: Reply = { sender: undefined, signature: '', body: [] };

/** @internal Stands for the reason of the call's abort signal. */
export const ABORTED = Failure.of('Failed', 'The call was aborted');

/** @internal */
export function failureOf(error: unknown): Failure {
  if (error instanceof DBusError) return new Failure(error.errorName, error.body);
  return Failure.of('LimitsExceeded', (error as Error).message);
}

/** @internal A copy of an error that several may have awaited, with a stack that reaches this caller. */
export function withOwnStack(error: unknown): unknown {
  if (!(error instanceof DBusError)) return error;
  return new Failure(error.errorName, error.body).toError(error.call);
}

/** @internal One call of a bus, from its making to its outcome. */
export class Call implements Waiter, Timed {
  readonly isUrgent = false;
  heapIndex = -1;
  /** 0 until it is sent. */
  serial = 0;
  /** Whether it takes one of the `maxPendingCalls` places. */
  hasPlace = false;
  unsent: Unsent | undefined = undefined;
  stopListening: (() => void) | undefined = undefined;

  constructor(
    readonly destination: string | undefined,
    readonly returns: string | undefined,
    readonly timeout: number,
    readonly deadline: number,
    readonly resolve: (outcome: Reply | Failure) => void,
    readonly end: (call: Call, outcome: Reply | Failure) => void,
  ) {}

  onReply(reply: Incoming): void {
    this.end(this, this.#outcomeOf(reply));
  }

  onFailure(failure: Failure): void {
    this.end(this, failure);
  }

  #outcomeOf(reply: Incoming): Reply | Failure {
    const { sender, signature } = reply;
    try {
      if (reply.type === MessageType.Error) return new Failure(reply.errorName!, reply.args());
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
