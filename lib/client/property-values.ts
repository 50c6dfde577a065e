import { type DBusError, standardError } from '../values/errors.js';
import type { InterfaceDescription } from '../description/description.js';
import type { ReadableName } from '../description/lookup.js';
import { setEntry } from '../support/dicts.js';
import type { Value } from '../values/types.js';
import type { Variant } from '../values/variant.js';
import { discard } from './discard.js';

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

/**
 * @internal The values of the described properties. One of another type is left out and reported.
 * `drop` gets each that is left out.
 */
export function describedValues(
  description: InterfaceDescription,
  variants: Readonly<Record<string, Variant>>,
  report: (error: DBusError) => void,
  drop: (variant: Variant) => void = discard,
): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const [name, variant] of Object.entries(variants)) {
    const type = description.properties[name]?.type;
    if (type === variant.signature) {
      setEntry(values, name, variant.value);
      continue;
    }
    drop(variant);
    if (type !== undefined) report(wrongType(description, name, variant));
  }
  return values;
}
