import { describeValue } from '../support/describe.js';
import { typeError } from '../support/misuse.js';
import { isPlainObject } from '../support/dicts.js';
import { STANDARD_ANNOTATIONS, type StandardField } from './annotations.js';
import type { Annotations } from './description.js';

// Whatever a description holds has to fit in introspection XML.
const NOT_XML = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;

export function isXmlText(value: unknown): value is string {
  return typeof value === 'string' && !NOT_XML.test(value);
}

export function invalid(where: string, reason: string): TypeError {
  return typeError('ERR_DBUS_INVALID_ARGUMENT', `${where}: ${reason}`);
}

export function expected(where: string, what: string, value: unknown): TypeError {
  return invalid(where, `expected ${what}, got ${describeValue(value)}`);
}

/** Refuses arrays, maps and class instances, whose content `Object.entries` would miss. */
export function checkPlainObject(value: unknown, where: string): Record<string, unknown> {
  if (isPlainObject(value)) return value;
  throw expected(where, 'a plain object', value);
}

export function checkFields<Key extends string>(
  value: unknown,
  keys: readonly Key[],
  where: string,
): Partial<Record<Key, unknown>> {
  const fields = checkPlainObject(value, where);
  const unknown = Object.keys(fields).find((key) => !keys.includes(key as Key));
  if (unknown !== undefined) {
    throw invalid(where, `unknown key ${JSON.stringify(unknown)}; the keys are ${keys.join(', ')}`);
  }
  return fields as Partial<Record<Key, unknown>>;
}

/** The first choice is the default. */
export function checkChoice<const Choice>(
  value: unknown,
  choices: readonly Choice[],
  where: string,
): Choice {
  if (value === undefined) return choices[0]!;
  if (choices.includes(value as Choice)) return value as Choice;
  throw expected(where, `one of ${choices.map((each) => JSON.stringify(each)).join(', ')}`, value);
}

export function checkFlag(value: unknown, where: string): boolean {
  return checkChoice(value, [false, true], where);
}

/** A frozen table without a prototype, in which `__proto__` and `constructor` are ordinary. */
export function frozenTable<Value>(
  entries: Iterable<readonly [string, Value]>,
): Readonly<Record<string, Value>> {
  const table = Object.create(null) as Record<string, Value>;
  for (const [name, value] of entries) table[name] = value;
  return Object.freeze(table);
}

/** `standard` lists the fields that stand for an annotation here, and so rule it out. */
export function checkAnnotations(
  value: unknown = {},
  standard: readonly StandardField[],
  where: string,
): Annotations {
  const entries = Object.entries(checkPlainObject(value, where)).map(([name, text]) => {
    if (name === '' || !isXmlText(name)) throw expected(where, 'the name of an annotation', name);
    const field = standard.find((each) => STANDARD_ANNOTATIONS[each] === name);
    if (field) {
      const owner = field === 'emitsChanged' ? ' of each property' : '';
      throw invalid(where, `write ${name} as the field ${field}${owner}`);
    }
    if (!isXmlText(text)) {
      throw expected(`${where}[${JSON.stringify(name)}]`, 'a string that XML can hold', text);
    }
    return [name, text] as const;
  });
  return frozenTable(entries);
}
