import type { Condition, RuleField } from './rule.js';

/** What the index asks about one signal. */
export interface Subject {
  /** The one value of any field but the sender and the namespace. */
  valueOf(field: RuleField): string | undefined;
  /** The well-known names that the sender owns. */
  senderNames(): ReadonlySet<string> | undefined;
}

/** No rule is longer, so neither is a namespace. A peer's path can be far longer. */
const MAX_NAMESPACE_LENGTH = 1024;

class Branch<T> {
  readonly items = new Set<T>();
  /** Few, and walked for each signal, so a list. */
  readonly forks: { readonly field: RuleField; readonly values: Map<string, Branch<T>> }[] = [];
}

/** A trie over the conditions of rules. A lookup does not get slower with rules that do not match. */
export class RuleIndex<T> {
  readonly #root = new Branch<T>();

  add(conditions: readonly Condition[], item: T): void {
    let branch = this.#root;
    for (const [field, value] of conditions) {
      let values = branch.forks.find((fork) => fork.field === field)?.values;
      if (!values) branch.forks.push({ field, values: (values = new Map<string, Branch<T>>()) });
      let next = values.get(value);
      if (!next) values.set(value, (next = new Branch<T>()));
      branch = next;
    }
    branch.items.add(item);
  }

  delete(conditions: readonly Condition[], item: T, branch = this.#root): void {
    const [first, ...rest] = conditions;
    if (!first) return void branch.items.delete(item);
    const [field, value] = first;
    const index = branch.forks.findIndex((fork) => fork.field === field);
    const values = branch.forks[index]?.values;
    const next = values?.get(value);
    if (!values || !next) return;
    this.delete(rest, item, next);
    if (next.items.size === 0 && next.forks.length === 0) values.delete(value);
    if (values.size === 0) branch.forks.splice(index, 1);
  }

  find(subject: Subject): T[] {
    const found: T[] = [];
    visit(this.#root, subject, found);
    return found;
  }
}

function visit<T>(branch: Branch<T> | undefined, subject: Subject, found: T[]): void {
  if (!branch) return;
  if (branch.items.size > 0) for (const item of branch.items) found.push(item);
  for (const { field, values } of branch.forks) {
    if (field === 'path_namespace') {
      visitNamespaces(values, subject, found);
      continue;
    }
    const value = subject.valueOf(field);
    if (value !== undefined) visit(values.get(value), subject, found);
    if (field !== 'sender') continue;
    for (const name of subject.senderNames() ?? []) visit(values.get(name), subject, found);
  }
}

function visitNamespaces<T>(values: Map<string, Branch<T>>, subject: Subject, found: T[]): void {
  const path = subject.valueOf('path')!;
  for (let end = 0; end < path.length;) {
    end = path.indexOf('/', end + 1);
    if (end < 0) end = path.length;
    if (end > MAX_NAMESPACE_LENGTH) return;
    visit(values.get(path.slice(0, end)), subject, found);
  }
}
