import { isolated } from '../support/isolated.js';
import { CallState } from './call-state.js';
import { runCallback, warnOfCallbackError } from '../support/callbacks.js';
import { Handle, Reference, stateOf } from './handle.js';
import type { Message } from './message.js';
import { checkFunction } from '../support/options.js';
import { printAs } from '../support/printing.js';

const callStateOf = (call: unknown): CallState => stateOf(call, CallState, 'this', 'PendingCall');

/**
 * A handle to a call that waits for its reply. Awaiting it returns the reply, as the same `Message`
 * handle each time, or rejects with a `DBusError` for an error reply, a timeout (`NoReply`) or a
 * disconnect (`Disconnected`). Releasing the handle does not cancel the call.
 */
export class PendingCall extends Handle implements PromiseLike<Message> {
  static {
    printAs(this.prototype, 'PendingCall', (call) =>
      call.isValid ? { completed: call.completed } : { state: 'empty' },
    );
  }

  /** @internal */
  static of(state: CallState): PendingCall {
    return new PendingCall(new Reference(state));
  }

  private constructor(reference: unknown) {
    super(reference as Reference);
  }

  /** True once there is a reply, which may be an error made here for a timeout or a disconnect. */
  get completed(): boolean {
    return callStateOf(this).isCompleted;
  }

  /**
   * Sets the one function to call on completion, or with `undefined` removes it. If the call has
   * already completed, it runs in a microtask. It gets a handle of its own.
   */
  setNotify(callback: ((call: PendingCall) => void) | undefined): void {
    const state = callStateOf(this);
    if (callback !== undefined) checkFunction(callback, 'callback');
    state.notify = undefined;
    if (callback === undefined) return;
    const call = this.ref();
    const notify = isolated(() => runCallback(callback, call, warnOfCallbackError));
    if (state.isCompleted) void Promise.resolve().then(notify);
    else state.notify = notify;
  }

  /**
   * Stops waiting. The callee is not told, and an `await` rejects with an `AbortError`. A late
   * reply goes to the filters.
   */
  cancel(): void {
    callStateOf(this).cancel();
  }

  /** Blocks the thread until the call completes. Other messages stay queued. */
  block(): void {
    callStateOf(this).block();
  }

  /** Takes the reply of a completed call, be it a return or an error. It can be taken once. */
  stealReply(): Message {
    return callStateOf(this).stealReply();
  }

  /** Makes the call awaitable. */
  then<Fulfilled = Message, Rejected = never>(
    onFulfilled?: ((reply: Message) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    let reply: Promise<Message>;
    try {
      reply = callStateOf(this).promise();
    } catch (error) {
      reply = Promise.reject(error as Error);
    }
    return reply.then(onFulfilled, onRejected);
  }
}
