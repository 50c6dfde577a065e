const MAX_RULE_LENGTH = 1024;
const CONDITION = /\s*(\w+)\s*=((?:'[^']*'|\\[^]|[^,'\\])*)(?:,|$)/gy;

/** @internal A match rule for signals that has a `path_namespace`. */
export interface NamespaceRule {
  readonly namespace: string;
  /** The same for all rules that differ only in their namespaces. */
  readonly family: string;
  /**
   * The rule with `type='signal'` if it lacks that, and without if it has it. Only signals are
   * broadcast, so it matches the same messages, but it is of another family.
   */
  readonly twin: string;
}

/**
 * @internal Returns `undefined` for any other rule. Syntax errors are left for the bus to report.
 */
export function parseNamespaceRule(text: string): NamespaceRule | undefined {
  if (typeof text !== 'string' || text.length > MAX_RULE_LENGTH) return undefined;
  if (!text.includes('path_namespace')) return undefined;
  const conditions = Array.from(text.matchAll(CONDITION), ([, key, spelling]) => ({
    key: key!,
    value: unquote(spelling!),
    text: `${key}=${spelling}`,
  }));
  const values = new Map(conditions.map(({ key, value }) => [key, value]));
  const namespace = values.get('path_namespace');
  const isForSignals = (values.get('type') ?? 'signal') === 'signal';
  if (namespace === undefined || !isForSignals || values.get('eavesdrop') === 'true') {
    return undefined;
  }
  values.delete('path_namespace');
  values.delete('eavesdrop');
  const untyped = conditions.filter(({ key }) => key !== 'type').map((each) => each.text);
  return {
    namespace,
    family: JSON.stringify([...values].sort()),
    twin: (values.has('type') ? untyped : ["type='signal'", ...untyped]).join(','),
  };
}

function unquote(spelling: string): string {
  return spelling.replace(/'([^']*)'|\\'/g, (_, quoted?: string) => quoted ?? "'");
}
