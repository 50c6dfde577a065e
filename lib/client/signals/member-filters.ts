import type { InterfaceDescription } from '../../description/description.js';
import { signaturesOf } from '../../description/lookup.js';
import { badArgument, invalidArgument } from '../../support/options.js';
import type { Filter } from './subscriptions.js';

/** @internal Matches one signal of a description, from one object. */
export function memberFilter(
  description: InterfaceDescription,
  path: string,
  member: string,
): Filter {
  const signatures = signaturesOf(description, member);
  return { rule: { path, interface: description.name, member }, signatures };
}

/** @internal One filter for each distinct name in `names`. */
export function memberFilters(
  description: InterfaceDescription,
  path: string,
  names: readonly string[],
): Filter[] {
  if (!Array.isArray(names)) throw badArgument('names', 'an array of signal names', names);
  const members = [...new Set<string>(names)];
  if (members.length === 0) throw invalidArgument('names', 'expected at least one signal name');
  return members.map((member) => memberFilter(description, path, member));
}
