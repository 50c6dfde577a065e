// A ready-made description marks the methods and properties that it has gained since its release, so
// that the programs which export it need not have them. The mark is on the member, since programs
// make descriptions of their own from its tables.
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
