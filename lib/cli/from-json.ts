import { parseSignature, parseSingleType, isTextType, type TypeNode } from '../values/signature.js';
import { Variant } from '../values/variant.js';
import { asUsage, UsageError } from './errors.js';

// This only gives JSON the shapes that the library takes. Ranges and the rest are its to check.

/** A number as it was written, since `JSON.parse` would round a 64-bit one. */
class Numeral {
  constructor(readonly text: string) {}
}

type Json = null | boolean | string | Numeral | Json[] | Map<string, Json>;

/** Turns one word of the command line for each type of the signature into a value. */
export function readArguments(signature: string, words: string[]): unknown[] {
  return parseSignature(signature).map((type, index) =>
    readArgument(type, words[index]!, `argument ${index + 1}`),
  );
}

export function readArgument(type: TypeNode, word: string, where: string): unknown {
  if (isTextType(type) && !word.startsWith('"')) return word;
  if (type.code === 'd' && NON_FINITE.includes(word)) return Number(word);
  const json = asUsage(() => parseJson(word), `${where}: not valid JSON: `);
  return convert(type, json, where);
}

const NON_FINITE = ['NaN', 'Infinity', '-Infinity'];
const NUMBER = /^-?\d+(\.\d+)?([eE][+-]?\d+)?$/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

function parseJson(text: string): Json {
  JSON.parse(text);
  // Node 20 gives a reviver no source text, so every string and number is first tagged as such.
  const tagged = text.replace(TOKEN, (token) =>
    token.startsWith('"') ? `"s${token.slice(1)}` : `"n${token}"`,
  );
  return JSON.parse(tagged, (_, value: unknown) => {
    if (typeof value === 'string') {
      return value.startsWith('s') ? value.slice(1) : new Numeral(value.slice(1));
    }
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    return new Map(Object.entries(value).map(([key, entry]) => [key.slice(1), entry]));
  }) as Json;
}

function convert(type: TypeNode, json: Json, where: string): unknown {
  const [first] = type.children;
  if (type.code === 'v') return toVariant(json, where);
  if (first?.code === '{') return toDict(first, json, where);
  if (first) {
    const isStruct = type.code === '(';
    if (!Array.isArray(json) || (isStruct && json.length !== type.children.length)) {
      const what = isStruct ? `an array of ${type.children.length}` : 'an array';
      throw mismatch(where, `${what} for ${type.signature}`, json);
    }
    return json.map((item, index) =>
      convert(isStruct ? type.children[index]! : first, item, `${where} [${index}]`),
    );
  }
  if (type.code === 'b') {
    if (typeof json === 'boolean') return json;
    throw mismatch(where, 'true or false', json);
  }
  if (isTextType(type)) {
    if (typeof json === 'string') return json;
    throw mismatch(where, 'a string', json);
  }
  return toNumber(type.code, json, where);
}

function toNumber(code: string, json: Json, where: string): number | bigint {
  const isWide = code === 'x' || code === 't';
  const text = json instanceof Numeral ? json.text : undefined;
  if (code === 'd') {
    if (typeof json === 'string' && NON_FINITE.includes(json)) return Number(json);
    if (text !== undefined && Number.isFinite(Number(text))) return Number(text);
    throw mismatch(where, 'a number that fits a double', json);
  }
  const digits = isWide && typeof json === 'string' ? json : (text ?? '');
  if (!/^-?\d+$/.test(digits)) throw mismatch(where, 'an integer', json);
  return isWide ? BigInt(digits) : Number(BigInt(digits));
}

function toDict(entry: TypeNode, json: Json, where: string): Map<unknown, unknown> {
  if (!(json instanceof Map)) throw mismatch(where, `an object for a${entry.signature}`, json);
  const [keyType, valueType] = entry.children as [TypeNode, TypeNode];
  const dict = new Map<unknown, unknown>();
  for (const [key, value] of json) {
    const at = `${where} [${JSON.stringify(key)}]`;
    dict.set(convert(keyType, spelledKey(keyType, key), at), convert(valueType, value, at));
  }
  return dict;
}

/** JSON has only strings for keys, so other keys are spelled out in them. */
function spelledKey(type: TypeNode, key: string): Json {
  if (isTextType(type)) return key;
  if (key === 'true' || key === 'false') return key === 'true';
  return NUMBER.test(key) ? new Numeral(key) : key;
}

function toVariant(json: Json, where: string): Variant {
  const isSpelled = json instanceof Map && json.size === 2 && json.has('value');
  const spelled = isSpelled ? json.get('signature') : undefined;
  const [signature, value] =
    isSpelled && typeof spelled === 'string'
      ? [spelled, json.get('value')!]
      : [evidentSignature(json), json];
  if (signature === undefined) {
    throw mismatch(where, 'a variant with its type, such as {"signature":"u","value":5}', json);
  }
  const type = asUsage(() => parseSingleType(signature), `${where}: `);
  return new Variant(signature, convert(type, value, where));
}

/** The same values need no stated type here as in the library. */
function evidentSignature(json: Json): string | undefined {
  if (typeof json === 'string') return 's';
  if (typeof json === 'boolean') return 'b';
  if (json instanceof Map) return 'a{sv}';
  const isTextList = Array.isArray(json) && json.every((item) => typeof item === 'string');
  return isTextList && json.length > 0 ? 'as' : undefined;
}

function mismatch(where: string, what: string, json: Json): UsageError {
  const location = where.replaceAll('] [', '][');
  return new UsageError(`${location}: expected ${what}, got ${describe(json)}`);
}

function describe(json: Json): string {
  if (json instanceof Numeral) return json.text;
  if (json instanceof Map) return 'an object';
  return Array.isArray(json) ? `an array of ${json.length}` : JSON.stringify(json);
}
