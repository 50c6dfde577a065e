import { type Dialect, Members, NON_FINITE, Numeral, readJson } from '../codec/json/read.js';
import { toUserError } from '../codec/encode-error.js';
import { parseSignature, isTextType, type TypeNode } from '../values/signature.js';
import { asUsage, explain, UsageError } from './errors.js';

const DIALECT: Dialect = { spelledDoubles: NON_FINITE, hasDescriptors: true };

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
  try {
    return readJson(type, json, DIALECT);
  } catch (error) {
    // Joins the indexes in the error's position: `where` may already end in one.
    const text = explain(toUserError(error, where));
    throw new UsageError(text.replace(/^[^:]*/, (position) => position.replaceAll('] [', '][')));
  }
}

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

function parseJson(text: string): unknown {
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
    return new Members(new Map(Object.entries(value).map(([key, entry]) => [key.slice(1), entry])));
  });
}
