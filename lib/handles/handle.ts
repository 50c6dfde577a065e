import { typeError } from '../support/misuse.js';
import { badArgument } from '../support/options.js';

/** @internal What all the handles to one libdbus object have in common. It owns that object. */
export interface SharedState {
  handles: number;
  data?: Map<unknown, unknown>;
  /** Runs when `unref` has emptied the last handle. */
  onLastUnref(): void;
}

/**
 * @internal What a handle's constructor takes. It is not exported, so programs cannot construct
 * handles.
 */
export class Reference<State extends SharedState = SharedState> {
  constructor(readonly state: State) {}
}

let sharedStateOf: (value: unknown) => SharedState | undefined;

/** A counted reference to a connection, message or pending call, or an empty one. */
export abstract class Handle {
  #state: SharedState | undefined;

  static {
    sharedStateOf = (value) =>
      typeof value === 'object' && value !== null && #state in value ? value.#live : undefined;
  }

  /** @internal */
  constructor(reference: Reference) {
    if (!(reference instanceof Reference)) {
      throw typeError('ERR_DBUS_INVALID_ARGUMENT', `${new.target.name} has no public constructor`);
    }
    this.#state = reference.state;
    this.#state.handles++;
  }

  get #live(): SharedState {
    if (this.#state) return this.#state;
    throw typeError(
      'ERR_DBUS_EMPTY_HANDLE',
      `this ${this.constructor.name} is empty after unref() or move()`,
    );
  }

  /** False for an empty handle. Any other use of one throws `ERR_DBUS_EMPTY_HANDLE`. */
  get isValid(): boolean {
    return this.#state !== undefined;
  }

  /** A second handle to the same libdbus object. */
  ref(): this {
    return new (this.constructor as new (reference: Reference) => this)(new Reference(this.#live));
  }

  /** A new handle takes the reference, and this one is left empty. */
  move(): this {
    const taker = this.ref();
    this.unref();
    return taker;
  }

  /** Drops the reference now, instead of when the handle is collected. Harmless if it is empty. */
  unref(): void {
    const state = this.#state;
    this.#state = undefined;
    if (!state) return;
    state.handles--;
    if (state.handles === 0) state.onLastUnref();
  }

  /** Calls `unref` at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.unref();
  }

  /** Stores a value that every handle to this object can read. `undefined` clears the slot. */
  setData(slot: string | symbol | object, value: unknown): void {
    const state = this.#live;
    if (value === undefined) {
      state.data?.delete(slot);
      return;
    }
    state.data ??= new Map();
    state.data.set(slot, value);
  }

  /** The value that `setData` stored in the slot. */
  getData(slot: string | symbol | object): unknown {
    return this.#live.data?.get(slot);
  }
}

/** @internal The state of a handle, which has to be of the given class. Throws if it is empty. */
export function stateOf<State extends SharedState>(
  value: unknown,
  stateClass: abstract new (...args: never[]) => State,
  label: string,
  className: string,
): State {
  const state = sharedStateOf(value);
  if (state instanceof stateClass) return state;
  throw badArgument(label, `a ${className}`, value);
}
