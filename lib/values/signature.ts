import { BoundedCache } from '../support/bounded-cache.js';
import { describeValue } from '../support/describe.js';
import { MAX_SIGNATURE_LENGTH } from './header.js';
import { typeError } from '../support/misuse.js';

/** One complete type, or the entry of a dict. */
export interface TypeNode {
  /** The letter of a basic type, or `v`, `a`, `(` or `{`. */
  readonly code: string;
  readonly signature: string;
  /** The element of an array, the fields of a struct, or the key and value of a dict entry. */
  readonly children: readonly TypeNode[];
}

/** The capacity of each cache that is keyed by signature: several hundred ordinary ones. */
export const SIGNATURE_CACHE_CAPACITY = 8192;

const MAX_NESTING = 32;
const BASIC_CODES = 'ybnqiuxtdhsog';

const leaves = new Map<string, TypeNode>();
for (const code of `${BASIC_CODES}v`) leaves.set(code, { code, signature: code, children: [] });

/** Thrown inside the parser, with the reason why the signature is invalid. */
class ParseError extends Error {}

class Parser {
  #index = 0;
  #structs = 0;
  #dicts = 0;

  constructor(readonly text: string) {}

  parse(): TypeNode[] {
    const types = [];
    while (this.#index < this.text.length) types.push(this.#type(0));
    return types;
  }

  /** `arrays` counts the `a`s directly before: libdbus limits each run of them, not their total. */
  #type(arrays: number): TypeNode {
    const start = this.#index;
    this.#index++;
    const code = this.text.charAt(start);
    const leaf = leaves.get(code);
    if (leaf) return leaf;
    const children = this.#children(code, start, arrays);
    return { code, signature: this.text.slice(start, this.#index), children };
  }

  #children(code: string, start: number, arrays: number): TypeNode[] {
    switch (code) {
      case 'a':
        return [this.#element(start, arrays)];
      case '(':
        return this.#structFields(start);
      case '{':
        if (arrays === 0) fail('a dict entry outside an array', start);
        return this.#entryFields(start);
      case ')':
      case '}':
        return fail(`unmatched "${code}"`, start);
      default:
        return fail(`unknown type ${JSON.stringify(code)}`, start);
    }
  }

  #element(start: number, arrays: number): TypeNode {
    if (arrays === MAX_NESTING) fail(`more than ${MAX_NESTING} nested arrays`, start);
    const next = this.text.charAt(this.#index);
    if (next === '' || next === ')' || next === '}') fail('an array with no element type', start);
    return this.#type(arrays + 1);
  }

  #structFields(start: number): TypeNode[] {
    this.#structs++;
    if (this.#structs > MAX_NESTING) fail(`more than ${MAX_NESTING} nested structs`, start);
    const fields = this.#fieldsUntil(')', start);
    if (fields.length === 0) fail('an empty struct', start);
    this.#structs--;
    return fields;
  }

  #entryFields(start: number): TypeNode[] {
    this.#dicts++;
    if (this.#dicts > MAX_NESTING) fail(`more than ${MAX_NESTING} nested dicts`, start);
    const fields = this.#fieldsUntil('}', start);
    if (fields.length !== 2) fail('a dict entry that is not one key and one value', start);
    if (!BASIC_CODES.includes(fields[0]!.code)) {
      fail('a dict key that is not a basic type', start + 1);
    }
    this.#dicts--;
    return fields;
  }

  #fieldsUntil(closer: string, start: number): TypeNode[] {
    const fields = [];
    while (this.text.charAt(this.#index) !== closer) {
      if (this.#index >= this.text.length) fail(`unclosed "${this.text.charAt(start)}"`, start);
      fields.push(this.#type(0));
    }
    this.#index++;
    return fields;
  }
}

function fail(what: string, index: number): never {
  throw new ParseError(`${what} at index ${index}`);
}

const parsed = new BoundedCache<readonly TypeNode[]>(SIGNATURE_CACHE_CAPACITY);

/** The types in a signature, or the reason why it is invalid. */
export function tryParseSignature(text: string): readonly TypeNode[] | string {
  if (text.length > MAX_SIGNATURE_LENGTH) return `longer than ${MAX_SIGNATURE_LENGTH} bytes`;
  try {
    return parsed.get(text) ?? parsed.add(text, new Parser(text).parse());
  } catch (error) {
    if (error instanceof ParseError) return error.message;
    throw error;
  }
}

/** Whether this is a signature: any number of complete types, such as `sa{sv}`, or none. */
export function isSignature(text: unknown): boolean {
  return typeof text === 'string' && typeof tryParseSignature(text) !== 'string';
}

/** Parses a signature of any number of complete types. */
export function parseSignature(signature: unknown): readonly TypeNode[] {
  const types = typeof signature === 'string' ? tryParseSignature(signature) : 'not a string';
  if (typeof types !== 'string') return types;
  throw typeError(
    'ERR_DBUS_INVALID_SIGNATURE',
    `${describeValue(signature)} is not a valid signature (${types})`,
  );
}

/** Parses a signature of exactly one complete type. */
export function parseSingleType(signature: unknown): TypeNode {
  const types = parseSignature(signature);
  if (types.length === 1) return types[0]!;
  throw typeError(
    'ERR_DBUS_INVALID_SIGNATURE',
    `${describeValue(signature)} is not a single complete type (it has ${types.length})`,
  );
}

/** The boundary, in bytes, on which a value of this type starts. */
export function alignmentOf(type: TypeNode): number {
  if ('ygv'.includes(type.code)) return 1;
  if ('nq'.includes(type.code)) return 2;
  return 'xtd({'.includes(type.code) ? 8 : 4;
}

/** Whether a dict with this type of key is received as a plain object. */
export function isTextType(type: TypeNode): boolean {
  return 'sog'.includes(type.code);
}
