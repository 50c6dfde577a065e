import { closeAll } from '../values/descriptors/received.js';
import { DBusError, standardError } from '../values/errors.js';
import type { ErrorSource } from '../channel/slot.js';
import { invalidState } from '../support/options.js';
import type { InterfaceDescription } from '../description/description.js';
import { isPartial } from '../description/define.js';
import { frozenTable } from '../description/fields.js';
import { memberOf, readableNames } from '../description/lookup.js';
import { hasOptional, isOptional } from '../description/optional.js';
import { describeValue } from '../support/describe.js';
import { typeError } from '../support/misuse.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';
import type { Variant } from '../values/variant.js';
import { CallContext, type Request } from './call-context.js';
import { always, andThen, attempt, type Eventually } from './eventually.js';
import type { CheckedImplementation } from './implementation.js';
import { type StoredValue, storeValue } from './stored-value.js';
import type { KeyedSemaphore } from './keyed-semaphore.js';
import { closeIfRefused } from '../values/descriptors/hand-over.js';

/** What an exported interface needs of its bus. */
export interface ExportHost {
  /** Limits how many `authorize` calls run at once for each sender. */
  readonly authorizing: KeyedSemaphore;
  report(error: unknown, source: ErrorSource): void;
  /** `isByClient` is false only if the program has just `set` the stored value. */
  propertyChanged(exported: ExportedInterface, name: string, isByClient: boolean): void;
}

/** What serves an interface, and can find it again: an `ExportedInterface` or a `Subtree`. */
export interface InterfaceProvider {
  readonly isOpen: boolean;
  /** For a closed subtree: whether the send queue has reached its `InterfacesRemoved` signals. */
  readonly isRemoved?: boolean;
  find(path: string): Eventually<ExportedInterface | undefined>;
}

/**
 * One interface at one path: its handlers, its stored properties and its `authorize`. For an object
 * of a subtree, an instance lasts for one call, and passes `foundObject`, which `find` returned, to
 * the program's functions as their first argument.
 */
export class ExportedInterface {
  #isOpen = true;
  #values: Map<string, StoredValue> | undefined;
  /** Counts the program's `set`s of each property. One during a client's write wins over it. */
  #versions: Map<string, number> | undefined;
  /** The properties removed by `set(name, undefined)`. Their getters and setters are hidden too. */
  #removedProperties: Set<string> | undefined;

  constructor(
    readonly host: ExportHost,
    readonly path: string,
    readonly description: InterfaceDescription,
    readonly implementation: CheckedImplementation,
    private readonly subtree?: InterfaceProvider,
    private readonly foundObject?: unknown,
  ) {
    try {
      for (const [name, value] of implementation.initial) {
        this.#values ??= new Map();
        this.#values.set(name, this.copy(name, value));
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get isOpen(): boolean {
    return this.subtree?.isOpen ?? this.#isOpen;
  }

  get isInSubtree(): boolean {
    return this.subtree !== undefined;
  }

  get provider(): InterfaceProvider {
    return this.subtree ?? this;
  }

  /** The description, without the optional members that are absent at present. */
  get served(): InterfaceDescription {
    const { description, implementation } = this;
    if (!isPartial(description) && !hasOptional(description)) return description;
    const only = <T>(table: Readonly<Record<string, T>>, isServed: (name: string) => boolean) =>
      frozenTable(Object.entries(table).filter(([name]) => isServed(name)));
    return {
      ...description,
      methods: only(description.methods, (name) => implementation.methods.has(name)),
      properties: only(description.properties, (name) => this.has(name)),
    };
  }

  /** Whether a property is served at present. */
  has(name: string): boolean {
    const property = this.description.properties[name];
    if (!property || this.#removedProperties?.has(name)) return false;
    if (this.implementation.objectHas) return this.implementation.objectHas(name);
    const isRequired = !isPartial(this.description) && !isOptional(property);
    if (isRequired || this.stored(name)) return true;
    const { getters, setters } = this.implementation;
    return (property.access === 'write' ? setters : getters).has(name);
  }

  /** Implements `InterfaceProvider`. */
  find(): this {
    return this;
  }

  /** Runs a handler, getter or setter. */
  invoke(callback: (...args: unknown[]) => unknown, args: unknown[]): unknown {
    return this.isInSubtree ? callback(this.foundObject, ...args) : callback(...args);
  }

  /**
   * Reports a failed read that only omits a property. A `DBusError` is deliberate, so it is not.
   */
  reportReadError(member: string, error: unknown): void {
    if (error instanceof DBusError) return;
    this.host.report(error, { path: this.path, interface: this.description.name, member });
  }

  stored(name: string): Variant | undefined {
    return this.#values?.get(name)?.variant;
  }

  /** The stored value, with descriptors that outlive its replacement. */
  storedCopy(name: string): StoredValue | undefined {
    const value = this.#values?.get(name);
    return value?.descriptors.length ? this.copy(name, value.variant.value) : value;
  }

  versionOf(name: string): number {
    return this.#versions?.get(name) ?? 0;
  }

  get(name: string): unknown {
    const variant = this.stored(name);
    if (variant) return variant.value;
    memberOf(this.description, 'properties', name);
    if (isPartial(this.description) && !this.has(name)) return undefined;
    throw invalidState(`${this.description.name}.${name} has no stored value`);
  }

  set(name: string, value: unknown): void {
    const isRemoval = value === undefined && isPartial(this.description);
    if (isRemoval) {
      this.#removeProperty(name);
      return;
    }
    const copy = this.copy(name, value);
    this.#removedProperties?.delete(name);
    this.#nextVersion(name);
    if (this.#store(name, copy)) this.host.propertyChanged(this, name, false);
  }

  changed(names: readonly string[]): void {
    for (const name of names) memberOf(this.description, 'properties', name);
    if (!this.isOpen) return;
    const named = names.length > 0 ? names : readableNames(this.served);
    // An object's own field goes without `set`, so that is announced here.
    const served = this.implementation.objectHas ? named : named.filter((name) => this.has(name));
    for (const name of served) this.host.propertyChanged(this, name, true);
  }

  /** Stores what a client wrote, unless the program has `set` another value since `version`. */
  storeClientWrite(name: string, value: StoredValue, version: number): void {
    const isStoring = !this.isInSubtree && !this.implementation.objectHas;
    const isKept = isStoring && this.versionOf(name) === version;
    if (!isKept) closeAll(value.descriptors);
    const hasChanged = isKept ? this.#store(name, value) : this.implementation.getters.has(name);
    if (hasChanged && this.isOpen) this.host.propertyChanged(this, name, true);
  }

  copy(name: string, value: unknown, label = 'property'): StoredValue {
    return closeIfRefused(value, () => {
      const { type } = memberOf(this.description, 'properties', name);
      return storeValue(type, value, `${this.description.name}, ${label} ${name}`);
    });
  }

  close(): void {
    this.#isOpen = false;
    for (const { descriptors } of this.#values?.values() ?? []) closeAll(descriptors);
  }

  contextOf(request: Request, action: CallContext['action'], member: string): CallContext {
    return new CallContext(request, action, this.path, this.description.name, member);
  }

  /**
   * Runs `work` if `authorize` allows the call, and otherwise closes the call's descriptors.
   * `authorize` and `work` share an async context that no other call sees.
   */
  authorized<T>(
    call: CallContext,
    work: () => Eventually<T>,
    descriptors: readonly UnixFd[] = [],
  ): Eventually<T> {
    const { authorize, inScope } = this.implementation;
    if (!authorize) return inScope(work);
    const check = (release: () => void): Eventually<void> => {
      const ask = () => always(() => this.isOpen && authorize(call), release);
      return attempt(
        () => andThen(ask(), (verdict) => this.#checkVerdict(verdict, call)),
        (error) => {
          closeAll(descriptors);
          throw error;
        },
      );
    };
    const acquired = this.host.authorizing.acquire(call.sender);
    return andThen(acquired, (release) => inScope(() => andThen(check(release), work)));
  }

  #nextVersion(name: string): void {
    this.#versions ??= new Map();
    this.#versions.set(name, this.versionOf(name) + 1);
  }

  #removeProperty(name: string): void {
    memberOf(this.description, 'properties', name);
    if (!this.has(name)) return;
    this.#nextVersion(name);
    this.#removedProperties ??= new Set();
    this.#removedProperties.add(name);
    closeAll(this.#values?.get(name)?.descriptors ?? []);
    this.#values?.delete(name);
    if (this.isOpen) this.host.propertyChanged(this, name, false);
  }

  /** Returns whether `PropertiesChanged` should be emitted. */
  #store(name: string, next: StoredValue): boolean {
    const previous = this.#values?.get(name);
    this.#values ??= new Map();
    this.#values.set(name, next);
    if (previous) closeAll(previous.descriptors);
    if (!this.isOpen) closeAll(next.descriptors);
    // Clients may have read something else from a getter since, so its value always counts as new.
    const isSame = previous && Object.is(previous.variant.value, next.variant.value);
    return this.isOpen && (!isSame || this.implementation.getters.has(name));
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
