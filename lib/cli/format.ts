import { type JsonBuilder, writeJson } from '../codec/json/write.js';
import { UnixFd } from '../values/descriptors/unix-fd.js';
import { Variant } from '../values/variant.js';
import { style } from './output.js';
import { printableLines, quote } from './text.js';

const WIDTH = 100;

const JSON_TEXT: JsonBuilder<string> = {
  scalar: (value) => (typeof value === 'string' ? quote(value) : spell(value)),
  descriptor: ({ fd }) => String(fd),
  bytes: (bytes) => `[${bytes.join(',')}]`,
  array: (items) => `[${items.join(',')}]`,
  object: (members) => `{${members.map(([name, json]) => `${quote(name)}:${json}`).join(',')}}`,
};

/** A received value, or plain data around such values, as one line of JSON that loses nothing. */
export function toJson(value: unknown): string {
  return writeJson(value, JSON_TEXT);
}

/** A received value for people. Lines after the first start with `indent`. */
export function toText(value: unknown, indent = ''): string {
  if (typeof value === 'string') return quote(value);
  // A monitor gives null for a descriptor.
  if (value === null || value instanceof UnixFd) return '(file descriptor)';
  if (typeof value !== 'object') return spell(value);
  if (value instanceof Variant) return `<${value.signature} ${toText(value.value, indent)}>`;
  if (Buffer.isBuffer(value)) return bytesToText(value);
  const inner = `${indent}  `;
  const items = Array.isArray(value)
    ? value.map((item) => toText(item, inner))
    : entries(value).map(([key, entry]) => `${toText(key)}: ${toText(entry, inner)}`);
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const width = items.reduce((sum, item) => sum + item.length + 2, indent.length);
  if (items.length === 0 || (width <= WIDTH && !items.some((item) => item.includes('\n')))) {
    return `${open}${items.join(', ')}${close}`;
  }
  return `${open}\n${inner}${items.join(`,\n${inner}`)}\n${indent}${close}`;
}

/** Like `toText`, but a string that stands alone is shown as it reads, without quotes. */
export function toPlainText(value: unknown): string {
  return typeof value === 'string' ? printableLines(value) : toText(value);
}

/** Lines up rows of printable cells under a heading. */
export function toTable(heading: string[], rows: string[][]): string {
  const widths = heading.map((title, column) =>
    rows.reduce((width, row) => Math.max(width, row[column]!.length), title.length),
  );
  const line = (row: string[]) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]!))
      .join('  ')
      .trimEnd();
  return [style('bold', line(heading)), ...rows.map(line)].join('\n');
}

function entries(value: object): [unknown, unknown][] {
  return value instanceof Map ? [...value] : Object.entries(value);
}

function spell(value: unknown): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

function bytesToText(bytes: Buffer): string {
  const text = bytes.toString('latin1');
  const isText = !/[^ -~]/.test(text.length > 1 ? text.replace(/\0$/, '') : text);
  return isText ? `b${quote(text)}` : `0x${bytes.toString('hex')}`;
}
