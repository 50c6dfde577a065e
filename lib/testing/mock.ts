import { isPartial } from '../description/define.js';
import type { InOf } from '../description/labels.js';
import { memberOf, type PropertyName } from '../description/lookup.js';
import {
  Bus,
  type CallContext,
  DBusError,
  type Implementation,
  type InterfaceDescription,
  type Service,
  type Values,
  type WaitOptions,
} from '../index.js';
import { warnOfAccessors } from '../service/accessors.js';
import { isPlainObject } from '../support/dicts.js';
import { badArgument, checkFunction, checkObject, checkOptions } from '../support/options.js';
import { zerosOf } from './zero.js';
import { printAs } from '../support/printing.js';

const MAX_CALLS = 100_000;

type MethodName<D extends InterfaceDescription> = keyof D['methods'] & string;
type Whole<D extends InterfaceDescription> = Implementation<D, PropertyName<D>>;

/** What `bus.export` takes, with every part optional. */
export type MockImplementation<D extends InterfaceDescription> = {
  readonly [Key in keyof Whole<D>]?: Key extends 'authorize'
    ? Whole<D>[Key]
    : Partial<NonNullable<Whole<D>[Key]>>;
};

/** A method call that a mock has received. */
export type MockCall<D extends InterfaceDescription = InterfaceDescription> = {
  [Name in MethodName<D>]: {
    /** The name of the method. */
    readonly member: Name;
    /** Its arguments. Descriptors among them are yours to close. */
    readonly args: Values<InOf<D, Name>>;
    /** The unique name of the caller. Between peers there is none. */
    readonly sender: string | undefined;
  };
}[MethodName<D>];

/** A stand-in for a service, which records the calls of its methods. */
export interface Mock<D extends InterfaceDescription = InterfaceDescription> extends Service<D> {
  /** The latest 100,000 calls, oldest first. */
  readonly calls: readonly MockCall<D>[];
  /**
   * Resolves with the arguments of the next call of a method, so ask before the call is made.
   * Rejects with `Timeout` after 25 s by default, and with `Disconnected` if the mock or its bus
   * closes.
   */
  nextCall<Name extends MethodName<D>>(
    member: Name,
    options?: WaitOptions,
  ): Promise<Values<InOf<D, Name>>>;
}

type Table = Record<string, unknown>;
type Given = Partial<
  Record<'methods' | 'properties' | 'getters' | 'setters' | 'authorize', object>
>;

interface Waiter {
  readonly member: string;
  readonly resolve: (args: unknown[]) => void;
  readonly reject: (error: Error) => void;
}

const closedError = (): Error =>
  new DBusError('org.freedesktop.DBus.Error.Disconnected', 'The mock is closed');

/**
 * Exports a stand-in for someone else's service. A property that is left out holds the zero of its
 * type, and a method returns it. With a `partial` description, what is left out is not served.
 *
 * The zeros are `0`, `false`, `''`, the path `/`, empty arrays and dicts, structs of zeros, a
 * variant of `''` and a descriptor of `/dev/null`.
 *
 * @example
 * import { NAME, PATH, UPower } from 'libdbus/interfaces/upower';
 * import { mock } from 'libdbus/testing';
 *
 * const upower = mock(bus, PATH, UPower, { properties: { OnBattery: true } });
 * await bus.requestName(NAME);
 * upower.set('OnBattery', false); // emits PropertiesChanged
 * @throws A `TypeError` or `RangeError` as `bus.export` does, except that nothing is required.
 */
export function mock<D extends InterfaceDescription>(
  bus: Bus,
  path: string,
  description: D,
  implementation?: MockImplementation<D>,
): Mock<D> {
  if (!(bus instanceof Bus)) throw badArgument('bus', 'a Bus', bus);
  // A proxy checks the description, and does no I/O.
  const checked: InterfaceDescription = bus.proxy(description, 'a.b', path).description;
  const calls: MockCall[] = [];
  const waiters = new Set<Waiter>();
  let isOpen = true;

  const record = (member: string, args: unknown[], sender: string | undefined): void => {
    calls.push({ member, args, sender });
    if (calls.length > MAX_CALLS) calls.shift();
    for (const waiter of waiters) {
      if (waiter.member === member) waiter.resolve(args);
    }
  };
  const service = bus.export(path, checked, withDefaults(checked, implementation, record) as never);
  warnOfAccessors(path, checked, implementation?.properties);

  const close = (): void => {
    isOpen = false;
    service.close();
    for (const waiter of waiters) waiter.reject(closedError());
  };

  async function nextCall(member: string, options?: WaitOptions): Promise<unknown[]> {
    memberOf(checked, 'methods', member);
    if (!isOpen) throw closedError();
    let waiter!: Waiter;
    const called = new Promise<unknown[]>((resolve, reject) => {
      waiter = { member, resolve, reject };
      waiters.add(waiter);
    });
    try {
      return await Bus.wait(bus, called, options, `a call of ${checked.name}.${member}`);
    } finally {
      waiters.delete(waiter);
    }
  }

  const handle = { ...service, calls, nextCall, close, [Symbol.dispose]: close };
  return printAs(handle, 'Mock', () => ({ calls: calls.length, service })) as unknown as Mock<D>;
}

/** A plain copy of a table, which may be an instance of a class. */
function entriesOf(given: object | undefined, label: string, names: readonly string[]): Table {
  const table = checkObject(given === undefined ? {} : given, label) as Table;
  const copy = Object.create(null) as Table;
  const inherited = names.filter((name) => !(name in Object.prototype));
  for (const name of isPlainObject(table) ? Object.keys(table) : inherited) {
    const value = table[name];
    if (value !== undefined) copy[name] = typeof value === 'function' ? value.bind(table) : value;
  }
  return copy;
}

/** Fills in what the implementation leaves out, and wraps each method to record its calls. */
function withDefaults(
  description: InterfaceDescription,
  implementation: Given | undefined,
  record: (member: string, args: unknown[], sender: string | undefined) => void,
): Given {
  const keys = ['methods', 'properties', 'getters', 'setters', 'authorize'] as const;
  const given = checkOptions(implementation, keys, 'implementation');
  const names = Object.keys(description.properties);
  const methods = entriesOf(given.methods, 'methods', Object.keys(description.methods));
  const properties = entriesOf(given.properties, 'properties', names);
  const getters = entriesOf(given.getters, 'getters', names);
  const setters = entriesOf(given.setters, 'setters', names);

  // Throws for a misspelt handler, which would otherwise be taken for one that was left out.
  for (const member of Object.keys(methods)) memberOf(description, 'methods', member);
  for (const [member, { out }] of Object.entries(description.methods)) {
    if (isPartial(description) && !(member in methods)) continue;
    const { [member]: given = () => resultOf(zerosOf(out)) } = methods;
    const handler = checkFunction(given, `methods.${member}`) as (...args: unknown[]) => unknown;
    methods[member] = (...args: unknown[]) => {
      record(member, args.slice(0, -1), (args.at(-1) as CallContext).sender);
      return handler(...args);
    };
  }
  for (const [name, { type, access }] of Object.entries(description.properties)) {
    if (!isPartial(description) && !(name in properties)) properties[name] = zerosOf(type)[0];
    if (name in getters && access !== 'read') setters[name] ??= () => {};
  }
  const { authorize } = given;
  const guard =
    typeof authorize === 'function' ? (authorize.bind(implementation) as object) : authorize;
  return { methods, properties, getters, setters, authorize: guard };
}

const resultOf = (values: unknown[]): unknown => (values.length > 1 ? values : values[0]);
