// A ready-made description marks as `optional` the methods and properties added after its first
// release, so that programs which export it need not implement them. The mark is on the member,
// since programs build their own descriptions from its tables.
import type { InterfaceDescription, OptionalMark } from './description.js';

/** The names in a table of members that an export has to have. */
export type RequiredName<Members> = {
  [Name in keyof Members]: Members[Name] extends OptionalMark ? never : Name;
}[keyof Members];

/** @internal */
export const isOptional = (member: unknown): member is OptionalMark =>
  (member as Partial<OptionalMark> | null | undefined)?.optional === true;

/** @internal */
export const hasOptional = ({ methods, properties }: InterfaceDescription): boolean =>
  Object.values(methods).some(isOptional) || Object.values(properties).some(isOptional);

/** @internal Describes a member without its mark, and then puts the mark back. */
export function keepingMark<Member>(spec: unknown, describe: (spec: unknown) => Member): Member {
  if (!isOptional(spec)) return describe(spec);
  const { optional, ...fields } = spec;
  return Object.freeze({ ...describe(fields), optional });
}
