import type { Condition, RuleField } from './rule.js';

/** The signal that the index is searched with. */
export interface Matchable {
  /** The header field or argument that `field` refers to, if its type can match. */
  valueOf(field: RuleField): string | undefined;
  /** The well-known names that the sender owns. */
  senderNames(): ReadonlySet<string> | undefined;
}

/** No rule is longer, so neither is a prefix. A peer's path or argument can be far longer. */
const MAX_PREFIX_LENGTH = 1024;

class Branch<T> {
  readonly items = new Set<T>();
  /** An array rather than a Map, since there are few and every signal iterates over them. */
  readonly forks: { readonly field: RuleField; readonly values: Map<string, Branch<T>> }[] = [];
}

/**
 * A trie over the conditions of rules. A lookup does not get slower with rules that do not match,
 * unless an argument that ends with "/" meets `argPaths`.
 */
export class RuleIndex<T> {
  readonly #root = new Branch<T>();

  add(conditions: readonly Condition[], item: T): void {
    let branch = this.#root;
    for (const [field, value] of conditions) {
      let values = branch.forks.find((fork) => fork.field === field)?.values;
      if (!values) {
        values = new Map<string, Branch<T>>();
        branch.forks.push({ field, values });
      }
      let next = values.get(value);
      if (!next) {
        next = new Branch<T>();
        values.set(value, next);
      }
      branch = next;
    }
    branch.items.add(item);
  }

  /** The item must have been added with these conditions. */
  delete(conditions: readonly Condition[], item: T, branch = this.#root): void {
    const [first, ...rest] = conditions;
    if (!first) {
      branch.items.delete(item);
      return;
    }
    const [field, value] = first;
    const index = branch.forks.findIndex((fork) => fork.field === field);
    const { values } = branch.forks[index]!;
    const next = values.get(value)!;
    this.delete(rest, item, next);
    if (next.items.size === 0 && next.forks.length === 0) values.delete(value);
    if (values.size === 0) branch.forks.splice(index, 1);
  }

  find(signal: Matchable): T[] {
    const found: T[] = [];
    visit(this.#root, signal, found);
    return found;
  }
}

function visit<T>(branch: Branch<T> | undefined, signal: Matchable, found: T[]): void {
  if (!branch) return;
  if (branch.items.size > 0) for (const item of branch.items) found.push(item);
  for (const { field, values } of branch.forks) {
    const value = signal.valueOf(field);
    if (value === undefined) continue;
    visit(values.get(value), signal, found);
    const others = otherMatches(field, value, values, signal);
    if (others) for (const each of others) visit(values.get(each), signal, found);
  }
}

/** The condition values, other than `value` itself, that also match `value`. */
function otherMatches(
  field: RuleField,
  value: string,
  asked: ReadonlyMap<string, unknown>,
  signal: Matchable,
): Iterable<string> | undefined {
  switch (field) {
    case 'sender':
      return signal.senderNames();
    case 'interface':
    case 'member':
    case 'path':
      return undefined;
    case 'path_namespace':
      return prefixes(value, '/', 0);
    case 'arg0namespace':
      return prefixes(value, '.', 0);
  }
  if (typeof field === 'number') return undefined;
  const above = prefixes(value, '/', 1);
  if (!value.endsWith('/')) return above;
  return [
    ...above,
    ...[...asked.keys()].filter((each) => each !== value && each.startsWith(value)),
  ];
}

/**
 * The proper prefixes of `text` that end at a separator. They include the separator if `kept` is 1.
 */
function prefixes(text: string, separator: string, kept: 0 | 1): string[] {
  const found = [];
  const limit = Math.min(text.length - kept, MAX_PREFIX_LENGTH);
  for (let at = 0; at < limit; at++) {
    if (text[at] === separator) found.push(text.slice(0, at + kept));
  }
  return found;
}
