import { checkValue } from '../codec/encode-message.js';
import { MAX_DEPTH } from '../values/header.js';
import { isTextType, parseSignature, parseSingleType, type TypeNode } from '../values/signature.js';
import { Variant } from '../values/variant.js';
import { asUsage, UsageError } from './errors.js';
import { readArgument } from './from-json.js';

// A command-line argument is JSON, or the form that `toText` prints, such as `<u 5>`. This file
// splits the second form until its pieces are JSON.

const EXPECTED: Record<string, string> = {
  b: 'true or false',
  d: 'a number',
  v: 'a variant such as <u 5>',
  ay: 'bytes such as 0x01ff, b"text" or [1, 255]',
};

/** Turns one word for each type of the signature into a value that can be sent. */
export function readWords(signature: string, words: string[]): unknown[] {
  return parseSignature(signature).map((type, index) =>
    readWord(type, words[index]!, `argument ${index + 1}`),
  );
}

export function readWord(type: TypeNode, word: string, where: string): unknown {
  const value = isTextType(type) ? readArgument(type, word, where) : read(type, word, where, 0);
  asUsage(() => checkValue(type.signature, value, where));
  return value;
}

function read(type: TypeNode, word: string, where: string, depth: number): unknown {
  const text = word.trim();
  if (depth > MAX_DEPTH) throw new UsageError(`expected at most ${MAX_DEPTH} levels of nesting`);
  if (type.code === 'd' && /^(NaN|-?Infinity)$/.test(text)) return Number(text);
  if (isJson(text)) {
    // Only a whole argument can be a string without quotes.
    if (isTextType(type) && !text.startsWith('"')) throw mismatch(type, text, where);
    return readArgument(type, text, where);
  }
  const value = readPrinted(type, text, where, depth + 1);
  if (value === undefined) throw mismatch(type, text, `${where}: not valid JSON`);
  return value;
}

/** Returns `undefined` if the text does not have the shape of the type. */
function readPrinted(type: TypeNode, text: string, where: string, depth: number): unknown {
  if (type.code === 'v') return readVariant(text, where, depth);
  if (type.signature === 'ay' && !text.startsWith('[')) return readBytes(text);
  const [element] = type.children;
  if (!element) return undefined;
  if (element.code === '{') return readDict(element, text, where, depth);
  if (!text.startsWith('[') || !text.endsWith(']')) return undefined;
  const items = split(text.slice(1, -1), ',');
  const isStruct = type.code === '(';
  if (isStruct && items.length !== type.children.length) return undefined;
  return items.map((item, index) =>
    read(isStruct ? type.children[index]! : element, item, `${where} [${index}]`, depth),
  );
}

function readVariant(text: string, where: string, depth: number): Variant | undefined {
  const spelled = text.startsWith('{') ? `<a{sv} ${text}>` : text;
  const [, signature, value] = /^<(\S+)\s(.*)>$/s.exec(spelled) ?? [];
  if (signature === undefined || value === undefined) return undefined;
  const type = asUsage(() => parseSingleType(signature), `${where}: `);
  return new Variant(signature, read(type, value, where, depth));
}

function readBytes(text: string): Buffer | undefined {
  if (/^0x[\da-f]*$/i.test(text) && text.length % 2 === 0) return Buffer.from(text.slice(2), 'hex');
  if (!text.startsWith('b"') || !isJson(text.slice(1))) return undefined;
  const characters = JSON.parse(text.slice(1)) as string;
  // Half a surrogate pair has no UTF-8.
  return /\p{Cs}/u.test(characters) ? undefined : Buffer.from(characters);
}

function readDict(entry: TypeNode, text: string, where: string, depth: number) {
  if (!text.startsWith('{') || !text.endsWith('}')) return undefined;
  const [keyType, valueType] = entry.children as [TypeNode, TypeNode];
  const dict = new Map<unknown, unknown>();
  for (const item of split(text.slice(1, -1), ',')) {
    const [key = '', value, surplus] = split(item, ':');
    if (value === undefined || surplus !== undefined) return undefined;
    const at = `${where} [${key}]`;
    // JSON puts quotes around every key.
    const bareKey = isTextType(keyType) ? key : key.replace(/^"(.*)"$/, '$1');
    dict.set(read(keyType, bareKey, at, depth), read(valueType, value, at, depth));
  }
  return dict;
}

/** Splits at each separator that is outside all strings and brackets. */
function split(text: string, separator: string): string[] {
  const pieces: string[] = [];
  let start = 0;
  let level = 0;
  for (const { 0: token, index } of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"?|[<>[\]{},:]/g)) {
    if ('<[{'.includes(token)) level++;
    if ('>]}'.includes(token)) level--;
    if (token !== separator || level !== 0) continue;
    pieces.push(text.slice(start, index).trim());
    start = index + 1;
  }
  return [...pieces, text.slice(start).trim()];
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function mismatch(type: TypeNode, text: string, where: string): UsageError {
  const shown = text.length > 60 ? `${text.slice(0, 60)}...` : text || 'nothing';
  return new UsageError(`${where}: expected ${expected(type)}, got ${shown}`);
}

function expected(type: TypeNode): string {
  const { code, signature, children } = type;
  const known = EXPECTED[signature];
  if (known) return known;
  if (isTextType(type)) return 'a string in double quotes';
  if (code === '(') return `an array of ${children.length} for ${signature}`;
  if (children[0]?.code === '{') return `{KEY: VALUE, ...} for ${signature}`;
  return code === 'a' ? `[ITEM, ...] for ${signature}` : 'a decimal integer';
}
