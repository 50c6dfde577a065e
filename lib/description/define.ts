import { checkInterfaceName } from '../values/names.js';
import { badArgument, checkFields, checkPlainObject } from '../support/options.js';
import type { CheckedSpec } from './checked-spec.js';
import type { InterfaceDescription } from './description.js';
import { checkAnnotated, frozenTable } from './fields.js';
import type { GeneratedLabels } from './labels.js';
import { describeMethod, describeProperty, describeSignal } from './members.js';
import { keepingMark } from './optional.js';
import { printAs, type Summary } from '../support/printing.js';

const SPEC_KEYS = ['methods', 'signals', 'properties', 'deprecated', 'annotations'] as const;

const checked = new WeakSet<object>();

/**
 * Describes a D-Bus interface, for `bus.proxy` and `bus.export` alike. Their argument, result and
 * property types all follow from the signatures given here.
 *
 * @example
 * import { defineInterface } from 'libdbus';
 *
 * const Greeter = defineInterface('com.example.Greeter', {
 *   methods: { Hello: { in: 's', out: 's', inNames: ['name'] } },
 *   signals: { Greeted: { args: 's' } },
 *   properties: { Count: { type: 'u', access: 'read' } },
 * });
 * @throws TypeError naming the member, for a bad name, signature or key.
 */
export function defineInterface<const Spec extends CheckedSpec<Spec>>(
  name: string,
  spec: Spec,
): InterfaceDescription<Spec> {
  return describeInterface(name, spec) as InterfaceDescription<Spec>;
}

/**
 * `defineInterface` for a spec that a tool wrote, such as `libdbus types`. It produces the same
 * types and makes the same checks at run time. The compiler does not check the spec, so a module of
 * thousands of members does not slow an editor down. Only the compiler reads `labels`: it gives an
 * editor the names of arguments and results.
 */
export function defineGeneratedInterface<const Spec extends object, Labels extends GeneratedLabels>(
  name: string,
  spec: Spec,
  labels: Labels,
): InterfaceDescription<Spec, Labels>;
/** `defineInterface` for a spec that a tool wrote, without labels. */
export function defineGeneratedInterface<const Spec extends object>(
  name: string,
  spec: Spec,
): InterfaceDescription<Spec>;
export function defineGeneratedInterface(name: string, spec: object): unknown {
  return describeInterface(name, spec);
}

/**
 * The same description, with every method and property optional for a service. What the service
 * leaves out is not served, listed or introspected. For a client it makes no difference.
 *
 * - A client that asks for a missing member receives `UnknownMethod` or `UnknownProperty`. Signals
 *   are always introspected.
 * - A property exists from the start if it has an initial value or a getter, or is write-only and
 *   has a setter. Only `service.set` adds another: a client's write does not.
 * - Adding a property emits `PropertiesChanged` with its value, and removing one lists it as
 *   invalidated. There is no signal if it is write-only, or its `emitsChanged` is `false` or
 *   `'const'`.
 * - While a property is missing, its getter and setter do not run, and `service.get` returns
 *   `undefined`. A getter cannot remove it by returning `undefined`.
 * - `exportObject` leaves out a field while it is `undefined`.
 * - With `exportSubtree`, all objects have the same members: those with a handler or a getter, and
 *   the write-only properties with a setter.
 * - `mock` fills in no empty values, so it can stand in for an older service.
 *
 * @example
 * import { partial } from 'libdbus';
 * import { PATH, Player } from 'libdbus/interfaces/mpris';
 *
 * const service = bus.export(PATH, partial(Player), { methods: { Play() {} } });
 * service.set('Volume', 0.5); // the property appears
 * service.set('Volume', undefined); // and goes
 */
export function partial<D extends InterfaceDescription>(
  description: D,
): D & { readonly partial: true } {
  return finish({ ...(checkDescription(description) as D), partial: true as const });
}

/** @internal */
export const isPartial = (description: object): boolean =>
  'partial' in description && description.partial === true;

const hasEveryKey = (spec: Record<string, unknown>): boolean =>
  SPEC_KEYS.every((key) => spec[key] !== undefined);

/** Drops `partial: true` from a spec that was spread from a partial description. */
function withoutPartialFlag(spec: Record<string, unknown>): Record<string, unknown> {
  if (!isPartial(spec) || !hasEveryKey(spec)) return spec;
  return Object.fromEntries(Object.entries(spec).filter(([key]) => key !== 'partial'));
}

/** `defineInterface` for a spec that is known only at run time. */
export function describeInterface(name: string, value: unknown): InterfaceDescription {
  checkInterfaceName(name, 'defineInterface');
  const spec = checkFields(withoutPartialFlag(checkPlainObject(value, name)), SPEC_KEYS, name);

  function table<Member>(
    key: 'methods' | 'signals' | 'properties',
    kind: string,
    describe: (name: string, spec: unknown, where: string) => Member,
  ) {
    const specs = spec[key] === undefined ? {} : checkPlainObject(spec[key], `${name}, ${key}`);
    return frozenTable(
      Object.entries(specs).map(([member, memberSpec]) => [
        member,
        keepingMark(memberSpec, (own) => describe(member, own, `${kind} ${name}.${member}`)),
      ]),
    );
  }

  return finish({
    name,
    methods: table('methods', 'method', describeMethod),
    signals: table('signals', 'signal', describeSignal),
    properties: table('properties', 'property', describeProperty),
    ...checkAnnotated(spec, name, 'emitsChanged'),
  });
}

function finish<D extends InterfaceDescription>(description: D): D {
  printAs(description, 'InterfaceDescription', summarize);
  checked.add(Object.freeze(description));
  return description;
}

function summarize(description: InterfaceDescription): Summary {
  return {
    state: isPartial(description) ? 'partial' : undefined,
    name: description.name,
    methods: Object.keys(description.methods).length,
    signals: Object.keys(description.signals).length,
    properties: Object.keys(description.properties).length,
  };
}

/**
 * Returns a description from `defineInterface` as it is. One from another copy of the package, or
 * from a worker, is checked and copied.
 */
export function checkDescription(value: unknown): InterfaceDescription {
  if (typeof value === 'object' && value !== null) {
    if (checked.has(value)) return value as InterfaceDescription;
    const { name, ...spec } = value as Record<string, unknown>;
    if (typeof name === 'string' && hasEveryKey(spec)) {
      const copy = describeInterface(name, spec);
      return isPartial(spec) ? partial(copy) : copy;
    }
  }
  throw badArgument('interface', 'a description from defineInterface()', value);
}
