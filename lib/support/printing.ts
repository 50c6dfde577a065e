import type { inspect, InspectOptionsStylized } from 'node:util';

/** What an object shows of itself. What is `undefined` is left out. */
export interface Summary {
  /** Set only for an unusual state, such as `'closed'`. */
  readonly state?: string | undefined;
  readonly [field: string]: unknown;
}

/**
 * Makes `util.inspect`, and so the REPL and `console.log`, print `Kind <state> { fields }`. The
 * target is an object or a prototype, and gets no enumerable property.
 */
export function printAs<T extends object>(
  target: T,
  kind: string,
  summarize: (self: T) => Summary,
): T {
  function print(this: T, depth: number | null, options: InspectOptionsStylized, show: Show) {
    try {
      if (depth !== null && depth < 0) return options.stylize(`[${kind}]`, 'special');
      const { state, ...fields } = summarize(this);
      const present = Object.entries(fields).filter(([, value]) => value !== undefined);
      const name = state ? `${kind} ${options.stylize(`<${state}>`, 'special')}` : kind;
      if (state && present.length === 0) return name;
      return `${name} ${show(Object.fromEntries(present), { ...options, depth })}`;
    } catch {
      // An object that only has the prototype lacks the private fields.
      return `[${kind}]`;
    }
  }
  const key = Symbol.for('nodejs.util.inspect.custom');
  return Object.defineProperty(target, key, { value: print, writable: true, configurable: true });
}

type Show = typeof inspect;

/** The state of something that is either open or closed. */
export const closedUnless = (isOpen: boolean): 'closed' | undefined =>
  isOpen ? undefined : 'closed';
