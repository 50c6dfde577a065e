import { describeValue } from '../../support/describe.js';
import { isPlainObject } from '../../support/dicts.js';
import { isMisuse, typeError } from '../../support/misuse.js';
import { isTextType, parseSingleType, type TypeNode } from '../../values/signature.js';
import { Variant } from '../../values/variant.js';
import { EncodeError, addErrorStep } from '../encode-error.js';
import { checkDepth } from '../write-container.js';

// This only converts JSON to the shapes that the encoder takes. The encoder checks ranges and the
// rest.

/** A number as it was written, since `JSON.parse` would round a 64-bit one. */
export class Numeral {
  constructor(readonly text: string) {}
}

/** An object as it was written, since JavaScript would sort the keys that are integers. */
export class Members {
  constructor(readonly byName: Map<string, unknown>) {}
}

/** Where the command's JSON text and the plain data of `fromJson` differ. */
export interface Dialect {
  /** The strings that stand for a double. */
  readonly spelledDoubles: readonly string[];
  readonly hasDescriptors: boolean;
}

export const NON_FINITE = ['NaN', 'Infinity', '-Infinity'];
const NUMBER = /^-?\d+(\.\d+)?([eE][+-]?\d+)?$/;

export const descriptorError = (): EncodeError =>
  new EncodeError('a file descriptor has no form in JSON');

/**
 * Returns the value that JSON stands for, or throws an `EncodeError`. `depth` counts the containers
 * around it.
 */
export function readJson(type: TypeNode, json: unknown, dialect: Dialect, depth = 0): unknown {
  const [first] = type.children;
  if (type.code === 'v') return readVariant(json, dialect, depth + 1);
  // The array and the entry are a level each.
  if (first?.code === '{') return readDict(first, json, dialect, depth + 2);
  if (first) return readList(type, json, dialect, depth + 1);
  if (type.code === 'b') {
    if (typeof json === 'boolean') return json;
    throw mismatch('true or false', json);
  }
  if (isTextType(type)) {
    if (typeof json === 'string') return json;
    throw mismatch('a string', json);
  }
  if (type.code === 'h' && !dialect.hasDescriptors) throw descriptorError();
  return type.code === 'd' ? readDouble(json, dialect) : readInteger(type.code, json);
}

function readDouble(json: unknown, { spelledDoubles }: Dialect): number {
  if (typeof json === 'number') return json;
  if (typeof json === 'string' && spelledDoubles.includes(json)) return Number(json);
  if (json instanceof Numeral && Number.isFinite(Number(json.text))) return Number(json.text);
  throw mismatch('a number that fits a double', json);
}

function readInteger(code: string, json: unknown): number | bigint {
  const isWide = code === 'x' || code === 't';
  if (Number.isSafeInteger(json)) return json as number;
  if (isWide && Number.isInteger(json)) throw mismatch('a string for so large an integer', json);
  const digits = json instanceof Numeral ? json.text : isWide && json;
  if (typeof digits !== 'string' || !/^-?\d+$/.test(digits)) throw mismatch('an integer', json);
  return isWide ? BigInt(digits) : Number(BigInt(digits));
}

function readList(type: TypeNode, json: unknown, dialect: Dialect, depth: number): unknown[] {
  const { children } = type;
  const isStruct = type.code === '(';
  if (!Array.isArray(json) || (isStruct && json.length !== children.length)) {
    const what = isStruct ? `an array of ${children.length}` : 'an array';
    throw mismatch(`${what} for ${type.signature}`, json);
  }
  const items = [];
  for (let index = 0; index < json.length; index++) {
    try {
      items.push(readJson(children[isStruct ? index : 0]!, json[index], dialect, depth));
    } catch (error) {
      throw addErrorStep(error, index);
    }
  }
  return items;
}

function readDict(entry: TypeNode, json: unknown, dialect: Dialect, depth: number) {
  const members = membersOf(json);
  if (!members) throw mismatch(`an object for a${entry.signature}`, json);
  const [keyType, valueType] = entry.children as [TypeNode, TypeNode];
  const dict = new Map<unknown, unknown>();
  const readKey = (name: string) => readJson(keyType, jsonFromName(keyType, name), dialect, depth);
  for (const [name, member] of members) {
    try {
      const key = readKey(name);
      if (dict.has(key)) {
        const earlier = [...members.keys()].find((each) => readKey(each) === key);
        throw new EncodeError(`the key is there twice, also as ${describeValue(earlier)}`);
      }
      dict.set(key, readJson(valueType, member, dialect, depth));
    } catch (error) {
      throw addErrorStep(error, name);
    }
  }
  return dict;
}

function membersOf(json: unknown): Map<string, unknown> | undefined {
  if (json instanceof Members) return json.byName;
  return isPlainObject(json) ? new Map(Object.entries(json)) : undefined;
}

/** JSON has only strings for keys, so other keys are spelled out in them. */
function jsonFromName(type: TypeNode, name: string): unknown {
  if (isTextType(type)) return name;
  if (name === 'true' || name === 'false') return name === 'true';
  return NUMBER.test(name) ? new Numeral(name) : name;
}

function readVariant(json: unknown, dialect: Dialect, depth: number): Variant {
  // Only variants can nest without limit: a signature bounds everything else.
  checkDepth(depth);
  const members = membersOf(json);
  const stated = members?.size === 2 && members.has('value') && members.get('signature');
  const isStated = typeof stated === 'string';
  const signature = isStated ? stated : evidentSignature(json, members !== undefined);
  if (signature === undefined) {
    throw mismatch('a variant with its type, such as {"signature":"u","value":5}', json);
  }
  const content = isStated ? members!.get('value') : json;
  return new Variant(signature, readJson(contentType(signature), content, dialect, depth));
}

/** The same values need no stated type here as when they are sent. */
function evidentSignature(json: unknown, isObject: boolean): string | undefined {
  if (typeof json === 'string') return 's';
  if (typeof json === 'boolean') return 'b';
  if (isObject) return 'a{sv}';
  const isList = Array.isArray(json) && typeof json[0] === 'string';
  return isList && json.every((item) => typeof item === 'string') ? 'as' : undefined;
}

function contentType(signature: string): TypeNode {
  try {
    return parseSingleType(signature);
  } catch (error) {
    throw isMisuse(error) ? new EncodeError(error.message, typeError, error.code) : error;
  }
}

function mismatch(expected: string, json: unknown): EncodeError {
  return new EncodeError(`expected ${expected}, got ${describe(json)}`);
}

function describe(json: unknown): string {
  if (json instanceof Numeral) return json.text;
  if (json instanceof Members) return 'an object';
  return Array.isArray(json) ? `an array of ${json.length}` : describeValue(json);
}
