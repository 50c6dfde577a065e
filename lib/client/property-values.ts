import { type DBusError, standardError } from '../values/errors.js';
import type { InterfaceDescription } from '../description/description.js';
import type { ReadableName } from '../description/lookup.js';
import { setEntry } from '../support/dicts.js';
import type { Value } from '../values/types.js';
import type { Variant } from '../values/variant.js';
import { discard } from '../values/discard.js';

/** The values of an interface's properties. A service may leave any of them out. */
export type PropertyValues<D extends InterfaceDescription> = {
  -readonly [Name in keyof D['properties'] as Name & ReadableName<D>]?: Value<
    D['properties'][Name]['type']
  >;
};

/** @internal */
export function wrongType(
  description: InterfaceDescription,
  name: string,
  got: Variant,
): DBusError {
  const expected = description.properties[name]?.type;
  return standardError(
    'InvalidSignature',
    `Expected the property ${description.name}.${name} to be "${expected}", got "${got.signature}"`,
  );
}

/** @internal The values of the described properties. */
export function describedValues(
  description: InterfaceDescription,
  variants: Readonly<Record<string, Variant>>,
  report: (error: DBusError) => void,
  drop?: (variant: Variant) => void,
): Record<string, unknown> {
  return describedChanges(description, {}, variants, report, drop) ?? {};
}

/**
 * @internal What `variants` does to the described `values`, if anything. A property is `undefined`
 * if it is gone, or if it now has the wrong type, since its old value is no longer true.
 * One of another type is reported, and `drop` gets each that is left out.
 */
export function describedChanges(
  description: InterfaceDescription,
  values: Readonly<Record<string, unknown>>,
  variants: Readonly<Record<string, Variant | undefined>>,
  report: (error: DBusError) => void,
  drop: (variant: Variant) => void = discard,
): Record<string, unknown> | undefined {
  let changed: Record<string, unknown> | undefined;
  for (const name of Object.keys(variants)) {
    const variant = variants[name];
    const type = description.properties[name]?.type;
    if (variant && type === variant.signature) {
      setEntry((changed ??= {}), name, variant.value);
      continue;
    }
    if (variant) drop(variant);
    if (variant && type !== undefined) report(wrongType(description, name, variant));
    if (Object.hasOwn(values, name)) setEntry((changed ??= {}), name, undefined);
  }
  return changed;
}

/** @internal */
export function applyChanges(
  values: Record<string, unknown>,
  changed: Record<string, unknown>,
): void {
  for (const name of Object.keys(changed)) {
    if (changed[name] === undefined) delete values[name];
    else setEntry(values, name, changed[name]);
  }
}
