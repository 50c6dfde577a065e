import { describeValue } from '../support/describe.js';
import { typeError } from '../support/misuse.js';
import type { InterfaceDescription, PropertyAccess, SignalDescription } from './description.js';
import { formsOf } from './members.js';

/** The names of a description's properties that have one of the given kinds of access. */
type PropertiesWith<D extends InterfaceDescription, Access extends PropertyAccess> = {
  [Name in keyof D['properties'] & string]: [D['properties'][Name]['access'] & Access] extends [
    never,
  ]
    ? never
    : Name;
}[keyof D['properties'] & string];

/** The same union, in a form that keeps the name of its alias in the compiler's errors. */
type Each<Names extends string> = { [Name in Names]: Name }[Names];

/** The names of the properties that clients may read. */
export type ReadableName<D extends InterfaceDescription> = PropertiesWith<D, 'read' | 'readwrite'>;
/** The names of the properties that clients may write. */
export type WritableName<D extends InterfaceDescription> = PropertiesWith<D, 'write' | 'readwrite'>;
/** The names of all the properties. */
export type PropertyName<D extends InterfaceDescription> = Each<keyof D['properties'] & string>;
/** The names of the signals. */
export type SignalName<D extends InterfaceDescription> = Each<keyof D['signals'] & string>;

/**
 * @internal Returns the member with that name, or throws an error that lists the members there are.
 */
export function memberOf<Table extends 'methods' | 'signals' | 'properties'>(
  description: InterfaceDescription,
  table: Table,
  name: unknown,
): InterfaceDescription[Table][string] {
  const members = description[table];
  const member = typeof name === 'string' ? members[name] : undefined;
  if (member) return member as InterfaceDescription[Table][string];
  throw typeError(
    'ERR_DBUS_INVALID_ARGUMENT',
    `${describeValue(name)} is not among the ${table} of ${description.name}: ` +
      (Object.keys(members).join(', ') || 'it has none'),
  );
}

/** @internal The signatures of a signal and of its overloads. */
export function signaturesOf(description: InterfaceDescription, name: unknown): string[] {
  return formsOf<SignalDescription>(memberOf(description, 'signals', name)).map(({ args }) => args);
}

/** @internal */
export const readableNames = ({ properties }: InterfaceDescription): string[] =>
  Object.keys(properties).filter((name) => properties[name]!.access !== 'write');
