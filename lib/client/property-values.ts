import { type DBusError, standardError } from '../values/errors.js';
import type { InterfaceDescription } from '../description/description.js';
import type { TypeOf } from '../description/labels.js';
import type { ReadableName } from '../description/lookup.js';
import { setEntry } from '../support/dicts.js';
import type { Value } from '../values/types.js';
import type { Variant } from '../values/variant.js';
import type { ErrorSource } from '../channel/slot.js';
import { valueAs } from './replies.js';
import { discard } from '../values/descriptors/discard.js';

/** The values of an interface's properties. A service may leave any of them out. */
export type PropertyValues<D extends InterfaceDescription> = {
  -readonly [Name in keyof D['properties'] as Name & ReadableName<D>]?: Value<TypeOf<D, Name>>;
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

/** @internal How to read the properties of one interface. */
export interface PropertyReader {
  readonly description: InterfaceDescription;
  /** False for a discovered interface, whose values are taken whatever their types. */
  readonly isTyped: boolean;
  /** Called for each value whose type is not the described one. */
  readonly report: (error: DBusError, source: ErrorSource) => void;
  /** Whether to take a property that is not described. Its value stays a `Variant`. */
  readonly takesUndescribed?: (name: string) => boolean;
  /** Called with each value that is left out. The default closes its descriptors. */
  readonly drop?: (variant: Variant) => void;
}

/** @internal Whether the description gives the property another type. */
export function isMistyped(
  description: InterfaceDescription,
  name: string,
  variant: Variant,
): boolean {
  const type = description.properties[name]?.type;
  return type !== undefined && valueAs(variant, type) === undefined;
}

/** @internal The values of the described properties. */
export function describedValues(
  reader: PropertyReader,
  variants: Readonly<Record<string, Variant>>,
): Record<string, unknown> {
  return describedChanges(reader, {}, variants) ?? {};
}

/**
 * @internal Returns the changes that `variants` makes to the described `values`, if any. A property
 * is `undefined` if it is gone, or if it now has the wrong type, since its old value is out of
 * date.
 */
export function describedChanges(
  { description, isTyped, report, takesUndescribed, drop = discard }: PropertyReader,
  values: Readonly<Record<string, unknown>>,
  variants: Readonly<Record<string, Variant | undefined>>,
): Record<string, unknown> | undefined {
  let changed: Record<string, unknown> | undefined;
  for (const name of Object.keys(variants)) {
    const variant = variants[name];
    const type = description.properties[name]?.type;
    if (variant && type !== undefined) {
      const value = isTyped ? valueAs(variant, type) : variant.value;
      if (value !== undefined) {
        changed ??= {};
        setEntry(changed, name, value);
        continue;
      }
      report(wrongType(description, name, variant), { interface: description.name, member: name });
    } else if (variant && takesUndescribed?.(name)) {
      changed ??= {};
      setEntry(changed, name, variant);
      continue;
    }
    if (variant) drop(variant);
    if (Object.hasOwn(values, name)) {
      changed ??= {};
      setEntry(changed, name, undefined);
    }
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
