import { closeAll } from '../values/descriptors.js';
import { standardError } from '../values/errors.js';
import type { ErrorSource } from '../channel/link.js';
import { invalidState } from '../support/options.js';
import type { InterfaceDescription } from '../description/description.js';
import { memberOf } from '../description/lookup.js';
import { describeValue } from '../support/describe.js';
import { typeError } from '../support/misuse.js';
import type { UnixFd } from '../values/unix-fd.js';
import type { Variant } from '../values/variant.js';
import { CallContext, type Request } from './call-context.js';
import { andThen, attempt, type Eventually } from './eventually.js';
import type { CheckedImplementation } from './implementation.js';
import { type StoredValue, storeValue } from './stored-value.js';

/** What an exported interface needs of its bus. */
export interface Host {
  report(error: unknown, source: ErrorSource): void;
  propertyChanged(exported: Exported, name: string): void;
}

/** One interface at one path: its handlers, its stored properties and its guard. */
export class Exported {
  isOpen = true;
  readonly #values = new Map<string, StoredValue>();
  /** Counts the program's `set`s of each property, which overrule a setter under way. */
  readonly #versions = new Map<string, number>();

  constructor(
    readonly host: Host,
    readonly path: string,
    readonly description: InterfaceDescription,
    readonly implementation: CheckedImplementation,
  ) {
    try {
      for (const [name, value] of implementation.initial) {
        this.#values.set(name, this.copy(name, value));
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  stored(name: string): Variant | undefined {
    return this.#values.get(name)?.variant;
  }

  versionOf(name: string): number {
    return this.#versions.get(name) ?? 0;
  }

  get(name: string): unknown {
    const variant = this.stored(name);
    if (variant) return variant.value;
    memberOf(this.description, 'properties', name);
    throw invalidState(`${this.description.name}.${name} has no stored value`);
  }

  set(name: string, value: unknown): void {
    const copy = this.copy(name, value);
    this.#versions.set(name, this.versionOf(name) + 1);
    this.store(name, copy);
  }

  copy(name: string, value: unknown): StoredValue {
    const { type } = memberOf(this.description, 'properties', name);
    return storeValue(type, value, `property ${name}`);
  }

  store(name: string, next: StoredValue): void {
    const previous = this.#values.get(name);
    this.#values.set(name, next);
    if (previous) closeAll(previous.descriptors);
    if (!this.isOpen) return closeAll(next.descriptors);
    // Clients may have read something else from a getter since, so its value always counts as new.
    const isSame = previous && Object.is(previous.variant.value, next.variant.value);
    if (!isSame || this.implementation.getters.has(name)) this.host.propertyChanged(this, name);
  }

  close(): void {
    this.isOpen = false;
    for (const { descriptors } of this.#values.values()) closeAll(descriptors);
  }

  contextOf(request: Request, action: CallContext['action'], member: string): CallContext {
    return new CallContext(request, action, this.path, this.description.name, member);
  }

  /** Runs `work` if the program allows the call. If not, the descriptors that came with it close. */
  authorized<T>(
    call: CallContext,
    work: () => Eventually<T>,
    descriptors: readonly UnixFd[] = [],
  ): Eventually<T> {
    const { authorize } = this.implementation;
    if (!authorize) return work();
    const checked = attempt(
      () => andThen(authorize(call), (verdict) => this.#checkVerdict(verdict, call)),
      (error) => {
        closeAll(descriptors);
        throw error;
      },
    );
    return andThen(checked, work);
  }

  #checkVerdict(verdict: unknown, call: CallContext): void {
    if (!this.isOpen) throw standardError('UnknownObject', 'The object has been removed');
    if (verdict === true) return;
    if (verdict !== false) {
      const text = `authorize: expected true or false, got ${describeValue(verdict)}`;
      this.host.report(typeError('ERR_DBUS_INVALID_VALUE', text), call);
    }
    throw standardError(
      'AccessDenied',
      `Not allowed to ${call.action} ${call.interface}.${call.member}`,
    );
  }
}
