import { typeError } from '../support/misuse.js';
import type { NativeHandle } from '../addon/addon.js';
import { badArgument } from '../support/options.js';

/** @internal What all the handles to one libdbus object have in common. */
export interface SharedState {
  handles: number;
  data?: Map<unknown, unknown>;
  /** Runs when `unref` has emptied the last handle. */
  onLastUnref?(): void;
}

/** @internal The contents of a handle. */
export class Reference<
  Native extends NativeHandle = NativeHandle,
  State extends SharedState = SharedState,
> {
  constructor(
    readonly native: Native,
    readonly state: State,
  ) {}

  /** Contents for a new handle, which counts as one more. */
  static counted<Native extends NativeHandle, State extends SharedState>(
    native: Native,
    state: State,
  ): Reference<Native, State> {
    state.handles++;
    return new Reference(native, state);
  }

  /** Like `counted`, with a reference of its own to the object that `native` holds. */
  static sharing<Native extends NativeHandle, State extends SharedState>(
    native: Native,
    state: State,
  ): Reference<Native, State> {
    const second = emptyLike(native);
    second.assign(native);
    return Reference.counted(second, state);
  }
}

function emptyLike<Native extends NativeHandle>(native: Native): Native {
  return new (native.constructor as new () => Native)();
}

let referenceOf: (value: unknown) => Reference | undefined;

/** Owns one reference to a libdbus object, or is empty. */
export abstract class Handle {
  readonly #reference: Reference;
  #empty = false;

  static {
    referenceOf = (value) => {
      if (typeof value !== 'object' || value === null || !(#reference in value)) return undefined;
      return value.#live;
    };
  }

  /** @internal */
  constructor(reference: Reference) {
    if (!(reference instanceof Reference)) {
      throw typeError('ERR_DBUS_INVALID_ARGUMENT', `${new.target.name} has no public constructor`);
    }
    this.#reference = reference;
  }

  get #live(): Reference {
    if (!this.#empty) return this.#reference;
    throw typeError(
      'ERR_DBUS_EMPTY_HANDLE',
      `this ${this.constructor.name} is empty after unref() or move()`,
    );
  }

  /** False for an empty handle. Any other use of one throws. */
  get isValid(): boolean {
    return !this.#empty;
  }

  /** A second handle to the same libdbus object. */
  ref(): this {
    const { native, state } = this.#live;
    return this.#sibling(Reference.sharing(native, state));
  }

  /** A new handle takes the reference, and this one is left empty. */
  move(): this {
    const { native, state } = this.#live;
    const taker = emptyLike(native);
    taker.steal(native);
    this.#empty = true;
    return this.#sibling(new Reference(taker, state));
  }

  /** Drops the reference now, instead of when the handle is collected. Harmless if it is empty. */
  unref(): void {
    if (this.#empty) return;
    this.#empty = true;
    const { native, state } = this.#reference;
    native.reset();
    if (--state.handles === 0) state.onLastUnref?.();
  }

  /** Calls `unref` at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.unref();
  }

  /** Stores a value that every handle to this object can read. `undefined` clears the slot. */
  setData(slot: string | symbol | object, value: unknown): void {
    const { state } = this.#live;
    if (value === undefined) state.data?.delete(slot);
    else (state.data ??= new Map()).set(slot, value);
  }

  /** The value that `setData` stored in the slot. */
  getData(slot: string | symbol | object): unknown {
    return this.#live.state.data?.get(slot);
  }

  #sibling(reference: Reference): this {
    return new (this.constructor as new (reference: Reference) => this)(reference);
  }
}

/** @internal The contents of a handle whose state is of the given class. Throws if it is empty. */
export function contentsOf<Native extends NativeHandle, State extends SharedState>(
  value: unknown,
  stateClass: abstract new (...args: never[]) => State,
  label: string,
  className: string,
): Reference<Native, State> {
  const reference = referenceOf(value);
  if (reference?.state instanceof stateClass) return reference as Reference<Native, State>;
  throw badArgument(label, `a ${className}`, value);
}
