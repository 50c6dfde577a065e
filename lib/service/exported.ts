import { closeAll } from '../values/descriptors.js';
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
import type { UnixFd } from '../values/unix-fd.js';
import type { Variant } from '../values/variant.js';
import { CallContext, type Request } from './call-context.js';
import { always, andThen, attempt, type Eventually } from './eventually.js';
import type { CheckedImplementation } from './implementation.js';
import { type StoredValue, storeValue } from './stored-value.js';
import type { Turns } from './turns.js';
import { closeIfRefused } from '../values/hand-over.js';

/** What an exported interface needs of its bus. */
export interface Host {
  /** The turns at running `authorize`, by sender. */
  readonly authorizing: Turns;
  report(error: unknown, source: ErrorSource): void;
  /** `isByClient` unless the program has just `set` the stored value. */
  propertyChanged(exported: Exported, name: string, isByClient: boolean): void;
}

/** An export or a subtree: what serves an interface, and can find it again. */
export interface Origin {
  readonly isOpen: boolean;
  /** For a closed subtree: whether the removal of its objects has had its turn. */
  readonly isRemoved?: boolean;
  find(path: string): Eventually<Exported | undefined>;
}

/**
 * One interface at one path: its handlers, its stored properties and its guard. That of a subtree
 * lasts for one call, and hands its `subject`, which `find` gave, to the program's functions.
 */
export class Exported {
  #isOpen = true;
  #values: Map<string, StoredValue> | undefined;
  /** Counts the program's `set`s of each property, which overrule a setter under way. */
  #versions: Map<string, number> | undefined;
  /** The properties that the program has made go, which hides their getters and setters too. */
  #withdrawn: Set<string> | undefined;

  constructor(
    readonly host: Host,
    readonly path: string,
    readonly description: InterfaceDescription,
    readonly implementation: CheckedImplementation,
    private readonly subtree?: Origin,
    private readonly subject?: unknown,
  ) {
    try {
      for (const [name, value] of implementation.initial) {
        (this.#values ??= new Map()).set(name, this.copy(name, value));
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

  get origin(): Origin {
    return this.subtree ?? this;
  }

  /** The description, without what is left out at present. */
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
    if (!property || this.#withdrawn?.has(name)) return false;
    if (this.implementation.objectHas) return this.implementation.objectHas(name);
    const isRequired = !isPartial(this.description) && !isOptional(property);
    if (isRequired || this.stored(name)) return true;
    const { getters, setters } = this.implementation;
    return (property.access === 'write' ? setters : getters).has(name);
  }

  /** Implements `Origin`. */
  find(): this {
    return this;
  }

  /** Runs a handler, getter or setter. */
  invoke(callback: (...args: unknown[]) => unknown, args: unknown[]): unknown {
    return this.isInSubtree ? callback(this.subject, ...args) : callback(...args);
  }

  /** For a failure that only leaves a property out. A `DBusError` is a refusal, not a fault. */
  reportRead(member: string, error: unknown): void {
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
    const isGoing = value === undefined && isPartial(this.description);
    if (isGoing) return this.#withdraw(name);
    const copy = this.copy(name, value);
    this.#withdrawn?.delete(name);
    (this.#versions ??= new Map()).set(name, this.versionOf(name) + 1);
    if (this.#store(name, copy)) this.host.propertyChanged(this, name, false);
  }

  changed(names: readonly string[]): void {
    for (const name of names) memberOf(this.description, 'properties', name);
    if (!this.isOpen) return;
    const named = names.length > 0 ? names : readableNames(this.served);
    for (const name of named) this.host.propertyChanged(this, name, true);
  }

  /** Takes in what a client wrote, unless the program has `set` another value since `version`. */
  accept(name: string, value: StoredValue, version: number): void {
    const isStoring = !this.isInSubtree && !this.implementation.objectHas;
    const isKept = isStoring && this.versionOf(name) === version;
    if (!isKept) closeAll(value.descriptors);
    const isNews = isKept ? this.#store(name, value) : this.implementation.getters.has(name);
    if (isNews && this.isOpen) this.host.propertyChanged(this, name, true);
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
   * Runs `work` if the program allows the call. If not, the descriptors that came with it close.
   * The two share an async context, and with nothing else.
   */
  authorized<T>(
    call: CallContext,
    work: () => Eventually<T>,
    descriptors: readonly UnixFd[] = [],
  ): Eventually<T> {
    const { authorize, inScope } = this.implementation;
    if (!authorize) return inScope(work);
    const check = (endTurn: () => void): Eventually<void> => {
      const ask = () => always(() => this.isOpen && authorize(call), endTurn);
      return attempt(
        () => andThen(ask(), (verdict) => this.#checkVerdict(verdict, call)),
        (error) => {
          closeAll(descriptors);
          throw error;
        },
      );
    };
    const turn = this.host.authorizing.take(call.sender);
    return andThen(turn, (endTurn) => inScope(() => andThen(check(endTurn), work)));
  }

  #withdraw(name: string): void {
    memberOf(this.description, 'properties', name);
    if (!this.has(name)) return;
    (this.#versions ??= new Map()).set(name, this.versionOf(name) + 1);
    (this.#withdrawn ??= new Set()).add(name);
    closeAll(this.#values?.get(name)?.descriptors ?? []);
    this.#values?.delete(name);
    if (this.isOpen) this.host.propertyChanged(this, name, false);
  }

  /** Says whether there is something to announce. */
  #store(name: string, next: StoredValue): boolean {
    const previous = this.#values?.get(name);
    (this.#values ??= new Map()).set(name, next);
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
