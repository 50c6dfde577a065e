import { checkValue } from '../codec/encode-message.js';
import { isPartial } from '../description/define.js';
import type { InterfaceDescription } from '../description/description.js';
import { memberOf, readableNames } from '../description/lookup.js';
import { isOptional } from '../description/optional.js';
import { ignore, isThenable } from '../support/callbacks.js';
import { isPlainObject } from '../support/dicts.js';
import { typeError } from '../support/misuse.js';
import {
  badArgument,
  checkObject,
  checkOptions,
  invalidArgument,
  invalidState,
} from '../support/options.js';
import { closeAll } from '../values/descriptors/received.js';
import { closeIfRefused } from '../values/descriptors/hand-over.js';
import { CLOSES_AFTER_SEND, UnixFd } from '../values/descriptors/unix-fd.js';
import { fieldOf, isAccessor } from './accessors.js';
import {
  type CheckedImplementation,
  checkMembers,
  entryOf,
  mayLeaveOut,
} from './implementation.js';
import { unknownProperty } from './property-access.js';
import { storeValue } from './stored-value.js';

/** With a partial description, `{ methods, properties }` would pass as an object without members. */
function refuseImplementation(description: InterfaceDescription, object: object): void {
  if (!isPlainObject(object)) return;
  for (const kind of ['methods', 'properties'] as const) {
    const members = fieldOf(object, kind)?.value as unknown;
    if (!isPlainObject(members)) continue;
    if (!Object.keys(members).some((name) => Object.hasOwn(description[kind], name))) continue;
    throw invalidArgument(
      `object.${kind}`,
      'put the members on the object itself, or use bus.export',
    );
  }
}

/**
 * Adapts the object of `bus.exportObject` to handlers, getters and setters. The values stay in the
 * object: none is stored here.
 */
export class ServedObject {
  readonly implementation: CheckedImplementation;
  readonly #description: InterfaceDescription;
  readonly #object: object;
  /** The properties that the object has had at some time, so that a client may know of them. */
  readonly #known = new Set<string>();
  /** The properties whose setters are running. */
  readonly #assigning = new Set<string>();

  constructor(description: InterfaceDescription, object: unknown, options: object | undefined) {
    this.#description = description;
    this.#object = checkObject(object as object, 'object');
    if (object instanceof Promise) {
      throw invalidArgument('object', 'expected the object itself, got a promise');
    }
    refuseImplementation(description, this.#object);
    const { authorize } = checkOptions<{ authorize?: object }>(options, ['authorize']);
    const handlers = Object.keys(description.methods).map((name) => [name, this.#handler(name)]);
    const methods = Object.fromEntries(handlers) as object;
    const getters = new Map<string, () => unknown>();
    const setters = new Map<string, (value: unknown) => void>();
    for (const [name, { access }] of Object.entries(description.properties)) {
      const isAssignable = !this.#has(name) || this.#checkProperty(name);
      if (access !== 'write') getters.set(name, () => this.#read(name));
      if (access !== 'read' && isAssignable) setters.set(name, (to) => this.#assign(name, to));
    }
    const checked = checkMembers(description, { methods, authorize }, options ?? {});
    this.implementation = { ...checked, getters, setters, objectHas: (name) => this.#has(name) };
  }

  get(name: string): unknown {
    const { type } = memberOf(this.#description, 'properties', name);
    if (!this.#has(name)) return undefined;
    const value = entryOf(this.#object, name);
    if (this.#isAbsence(value)) return undefined;
    // A promise is refused below, and then nobody could handle its rejection.
    if (isThenable(value)) value.then(undefined, ignore);
    // The copy has the types that a client would get, but nobody would close its descriptors.
    const { variant, descriptors } = storeValue(type, value, this.#label(name));
    closeAll(descriptors);
    return descriptors.length > 0 ? value : variant.value;
  }

  set(name: string, value: unknown): void {
    closeIfRefused(value, () => {
      memberOf(this.#description, 'properties', name);
      if (!this.#isAbsence(value)) this.#checkField(name, value);
      else if (isAccessor(this.#object, name))
        throw this.#refusal(name, 'is an accessor, and cannot go');
      this.#assign(name, value);
    });
  }

  /** Returns those of `names`, or of all properties, that the object has or once had. */
  namesToEmit(names: readonly string[]): string[] {
    for (const name of names) memberOf(this.#description, 'properties', name);
    const named = names.length > 0 ? names : readableNames(this.#description);
    return named.filter((name) => this.#has(name) || this.#known.has(name));
  }

  #isAbsence(value: unknown): boolean {
    return value === undefined && isPartial(this.#description);
  }

  #read(name: string): unknown {
    const value = entryOf(this.#object, name);
    if (this.#isAbsence(value)) throw unknownProperty(this.#description.name, name);
    return value;
  }

  /** A field is sent again on each read, so its descriptors have to stay open. */
  #checkField(name: string, value: unknown): void {
    const { type } = this.#description.properties[name]!;
    const descriptors = checkValue(type, value, this.#label(name));
    if (descriptors?.some((each) => each instanceof UnixFd && each[CLOSES_AFTER_SEND])) {
      throw this.#refusal(name, 'stays in the object, so it cannot use closeAfterSend()');
    }
  }

  /** Whether the object has the property. Runs no accessor, since `authorize` has not run yet. */
  #has(name: string): boolean {
    const isThere =
      !mayLeaveOut(this.#description, this.#description.properties[name]) ||
      isAccessor(this.#object, name) ||
      entryOf(this.#object, name) !== undefined;
    if (isThere) this.#known.add(name);
    return isThere;
  }

  /** It looks the method up on each call, since the program may replace it, as a test's spy does. */
  #handler(name: string): unknown {
    const isLeftOut = mayLeaveOut(this.#description, this.#description.methods[name]);
    if (isLeftOut && entryOf(this.#object, name) === undefined) return undefined;
    this.#method(name);
    return (...args: unknown[]) => this.#method(name).apply(this.#object, args);
  }

  #method(name: string): (...args: unknown[]) => unknown {
    const method = entryOf(this.#object, name);
    if (typeof method === 'function') return method as (...args: unknown[]) => unknown;
    throw badArgument(`object.${name}`, `a method for ${this.#description.name}.${name}`, method);
  }

  /** Throws if the object's field does not fit the property. Returns whether it can be assigned. */
  #checkProperty(name: string): boolean {
    const property = this.#description.properties[name]!;
    const field = fieldOf(this.#object, name);
    if (!field) throw this.#refusal(name, 'needs a field or an accessor');
    if (property.access !== 'write' && !field.get) {
      if (field.set) throw this.#refusal(name, 'is readable, but has only a setter');
      if (!isThenable(field.value)) this.#checkField(name, field.value);
    }
    if (field.writable || field.set) return true;
    // A later version of the interface may have made an optional property writable.
    if (property.access === 'read' || isOptional(property)) return false;
    throw this.#refusal(name, `is writable, but ${this.#obstacle(name)}`);
  }

  #assign(name: string, value: unknown): void {
    const isBuiltIn = name in Object.prototype && !fieldOf(this.#object, name);
    if (isBuiltIn) throw this.#refusal(name, 'cannot be assigned: every object inherits that name');
    if (this.#assigning.has(name)) {
      const advice = 'Store the value there, and call service.changed';
      throw invalidState(`${this.#label(name)}, cannot be set by its own setter. ${advice}`);
    }
    this.#assigning.add(name);
    try {
      if (Reflect.set(this.#object, name, value)) return;
    } finally {
      this.#assigning.delete(name);
    }
    throw this.#refusal(name, `cannot be assigned: it ${this.#obstacle(name)}`);
  }

  #obstacle(name: string): string {
    return isAccessor(this.#object, name) ? 'has only a getter' : 'is frozen or read-only';
  }

  #label(name: string): string {
    return `object.${name}, for ${this.#description.name}.${name}`;
  }

  #refusal(name: string, reason: string): TypeError {
    return typeError('ERR_DBUS_INVALID_ARGUMENT', `${this.#label(name)}, ${reason}`);
  }
}
