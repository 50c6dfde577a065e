import { badArgument, checkFunction, checkObject, checkOptions } from '../support/options.js';
import type { InterfaceDescription } from '../description/description.js';
import { isPartial } from '../description/define.js';
import { memberOf } from '../description/lookup.js';
import { isOptional } from '../description/optional.js';
import { isPlainObject } from '../support/dicts.js';
import { isolated } from '../support/isolated.js';
import { typeError } from '../support/misuse.js';
import { parseSignature } from '../values/signature.js';
import type { CallContext } from './call-context.js';
import { closeHandedOver } from '../values/descriptors/hand-over.js';
import { UnixFd } from '../values/descriptors/unix-fd.js';

type Callable = (...args: unknown[]) => unknown;

export interface Method {
  readonly in: string;
  readonly out: string;
  readonly handler: Callable;
  readonly toBody: (result: unknown) => readonly unknown[];
}

/** An implementation that is known to cover its description, unless that is partial. */
export interface CheckedImplementation {
  readonly methods: ReadonlyMap<string, Method>;
  readonly initial: ReadonlyMap<string, unknown>;
  readonly getters: ReadonlyMap<string, Callable>;
  readonly setters: ReadonlyMap<string, Callable>;
  readonly authorize: ((call: CallContext) => unknown) | undefined;
  /** Set if the program's own object keeps the values: whether it has a property at present. */
  readonly objectHas?: (name: string) => boolean;
  /** Runs `work` in a copy of the async context in which the interface was exported. */
  readonly inScope: <T>(work: () => T) => T;
}

export interface CheckedSubtree extends CheckedImplementation {
  readonly find: (path: string) => unknown;
  readonly list: (() => unknown) | undefined;
}

const KEYS = ['methods', 'properties', 'getters', 'setters', 'authorize'] as const;
const SUBTREE_KEYS = ['find', 'list', 'methods', 'getters', 'setters', 'authorize'] as const;
type Given = Partial<Record<(typeof KEYS | typeof SUBTREE_KEYS)[number], object>>;

const run = <T>(work: () => T): T => work();
const NOTHING: ReadonlyMap<string, never> = new Map<string, never>();
function noResults(ignored: unknown): unknown[] {
  // Nested descriptors are not looked for: an arrow function may happen to return a large
  // collection, as `map.set` does.
  if (ignored instanceof UnixFd) closeHandedOver(ignored);
  return [];
}
const oneResult = (result: unknown): unknown[] => [result];
const severalResults = (result: unknown): unknown[] => result as unknown[];

export function checkImplementation(
  description: InterfaceDescription,
  implementation: unknown,
): CheckedImplementation {
  const given = checkOptions(implementation as Given | undefined, KEYS, 'implementation');
  const checked = checkMembers(description, given, implementation as object);
  checkProperties(description, (name, access) => {
    const hasValue = access === 'write' || checked.initial.has(name) || checked.getters.has(name);
    const property = description.properties[name];
    // A later version of the interface may have made it writable. Without a setter it is read-only.
    if (access !== 'read' && isOptional(property)) return false;
    if (hasValue || mayLeaveOut(description, property)) return setterProblem(checked, name, access);
    return 'needs a first value in `properties`, or a getter';
  });
  return checked;
}

export function checkSubtree(
  description: InterfaceDescription,
  implementation: unknown,
): CheckedSubtree {
  const given = checkOptions(implementation as Given | undefined, SUBTREE_KEYS, 'implementation');
  const owner = implementation as object;
  const find = bindFunction(given.find, 'find', owner);
  const list = given.list === undefined ? undefined : bindFunction(given.list, 'list', owner);
  const checked = checkMembers(description, given, owner);
  checkProperties(description, (name, access) => {
    if (access === 'write' || checked.getters.has(name)) {
      return access === 'read' && setterProblem(checked, name, access);
    }
    const isLeftOut =
      mayLeaveOut(description, description.properties[name]) && !checked.setters.has(name);
    return !isLeftOut && 'needs a getter';
  });
  return { ...checked, find, list };
}

export function checkMembers(
  description: InterfaceDescription,
  given: Given,
  owner: object,
): CheckedImplementation {
  return {
    methods: checkMethods(description, checkObject(given.methods ?? {}, 'methods')),
    initial: byProperty(description, given.properties, 'properties', (value) => value),
    getters: byProperty(description, given.getters, 'getters', bindFunction),
    setters: byProperty(description, given.setters, 'setters', bindFunction),
    authorize:
      given.authorize === undefined ? undefined : bindFunction(given.authorize, 'authorize', owner),
    inScope: isolated(run),
  };
}

export const mayLeaveOut = (description: InterfaceDescription, member: unknown): boolean =>
  isPartial(description) || isOptional(member);

function checkProperties(
  description: InterfaceDescription,
  problemOf: (name: string, access: string) => string | false,
): void {
  for (const [name, { access }] of Object.entries(description.properties)) {
    const problem = problemOf(name, access);
    if (problem)
      throw typeError('ERR_DBUS_INVALID_ARGUMENT', `${description.name}.${name} ${problem}`);
  }
}

function setterProblem({ getters, setters }: CheckedImplementation, name: string, access: string) {
  if (access === 'read') return setters.has(name) && 'is read-only, and cannot have a setter';
  return (
    getters.has(name) && !setters.has(name) && 'is writable and has a getter, so it needs a setter'
  );
}

/** Reads a member of a table, which may be a class instance. Ignores `Object.prototype`. */
export function entryOf(table: object, name: string): unknown {
  if (name in Object.prototype && !Object.hasOwn(table, name)) return undefined;
  return Reflect.get(table, name);
}

function checkMethods(description: InterfaceDescription, owner: object): Map<string, Method> {
  const methods = new Map<string, Method>();
  // A misspelt handler would otherwise pass for one that was left out.
  if (isPartial(description) && isPlainObject(owner)) {
    for (const name of Object.keys(owner)) memberOf(description, 'methods', name);
  }
  for (const [name, method] of Object.entries(description.methods)) {
    const handler = entryOf(owner, name);
    if (handler === undefined && mayLeaveOut(description, method)) continue;
    if (typeof handler !== 'function') {
      throw badArgument(`methods.${name}`, `a handler for ${description.name}.${name}`, handler);
    }
    const toBody = [noResults, oneResult][parseSignature(method.out).length] ?? severalResults;
    methods.set(name, {
      in: method.in,
      out: method.out,
      handler: (handler as Callable).bind(owner),
      toBody,
    });
  }
  return methods;
}

function bindFunction(value: unknown, label: string, owner: object): Callable {
  return (checkFunction(value, label) as Callable).bind(owner);
}

function byProperty<T>(
  description: InterfaceDescription,
  table: object | undefined,
  label: string,
  check: (value: unknown, label: string, owner: object) => T,
): ReadonlyMap<string, T> {
  if (table === undefined) return NOTHING;
  for (const name of Object.keys(checkObject(table, label))) {
    // Only a plain object is checked for unknown names: a class instance has other fields too.
    if (isPlainObject(table)) memberOf(description, 'properties', name);
  }
  const checked = new Map<string, T>();
  for (const name of Object.keys(description.properties)) {
    const value = entryOf(table, name);
    if (value !== undefined) checked.set(name, check(value, `${label}.${name}`, table));
  }
  return checked;
}
