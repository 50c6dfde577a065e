import { quote } from '../text.js';

export const WIDTH = 100;

export type Literal = string | boolean | readonly Literal[] | ReadonlyMap<string, Literal>;

export function stringLiteral(text: string): string {
  const escaped = quote(text)
    .slice(1, -1)
    .replace(/\\.|'/g, (match) => (match === '\\"' ? '"' : match === "'" ? "\\'" : match));
  return `'${escaped}'`;
}

export function propertyKey(name: string): string {
  // Written any other way, this one would set the object's prototype.
  if (name === '__proto__') return "['__proto__']";
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : stringLiteral(name);
}

/** `key: value,` on one line if it fits, and otherwise with a line for each part of the value. */
export function propertyLines(key: string, value: Literal, indent: string): string[] {
  return valueLines(`${propertyKey(key)}: `, value, indent);
}

function valueLines(prefix: string, value: Literal, indent: string): string[] {
  const start = indent + prefix;
  const flat = `${start}${inline(value)},`;
  if (flat.length <= WIDTH || typeof value !== 'object') return [flat];
  const inner = `${indent}  `;
  if (isList(value)) {
    return [`${start}[`, ...value.flatMap((item) => valueLines('', item, inner)), `${indent}],`];
  }
  const lines = [...value].flatMap(([name, item]) => propertyLines(name, item, inner));
  return [`${start}{`, ...lines, `${indent}},`];
}

function inline(value: Literal): string {
  if (typeof value === 'string') return stringLiteral(value);
  if (typeof value === 'boolean') return String(value);
  if (isList(value)) return `[${value.map(inline).join(', ')}]`;
  const items = [...value].map(([name, item]) => `${propertyKey(name)}: ${inline(item)}`);
  return items.length === 0 ? '{}' : `{ ${items.join(', ')} }`;
}

function isList(value: Literal): value is readonly Literal[] {
  return Array.isArray(value);
}
