import { BoundedCache } from '../support/bounded-cache.js';
import { describeValue } from '../support/describe.js';
import { isPlainObject } from '../support/dicts.js';
import { type EncodeError, wrongType } from './encode-error.js';
import {
  parseSignature,
  SIGNATURE_CACHE_CAPACITY,
  tryParseSignature,
  type TypeNode,
} from '../values/signature.js';
import { isVariant } from '../values/variant.js';
import { basicWriter } from './write-basic.js';
import { arrayWriter, checkDepth, dictWriter, structWriter } from './write-container.js';
import { typedArrayName } from './write-typed-array.js';
import type { Write, Writer } from './writer.js';

const compiled = new BoundedCache<readonly Write[]>(SIGNATURE_CACHE_CAPACITY);

/** A writer for each complete type of a signature. Throws if the signature is invalid. */
export function writersFor(signature: string): readonly Write[] {
  return compiled.get(signature) ?? compileAll(signature, parseSignature(signature));
}

function compileAll(signature: string, types: readonly TypeNode[]): readonly Write[] {
  return compiled.add(signature, types.map(compile));
}

function compile(type: TypeNode): Write {
  if (type.code === '(') return structWriter(type, type.children.map(compile));
  if (type.code !== 'a') return basicWriter(type.code) ?? writeVariant;
  const element = type.children[0]!;
  if (element.code !== '{') return arrayWriter(element, compile(element));
  return dictWriter(element, compile(element.children[0]!), compile(element.children[1]!));
}

function writeVariant(writer: Writer, value: unknown, depth: number): void {
  checkDepth(depth + 1);
  const isExplicit = isVariant(value);
  const signature = isExplicit ? value.signature : impliedSignature(value);
  const write = contentWriter(signature);
  writer.signature(signature);
  write(writer, isExplicit ? value.value : value, depth + 1);
}

/** The constructor has checked the signature, but JavaScript can have changed it since. */
function contentWriter(signature: unknown): Write {
  if (typeof signature === 'string') {
    const basic = signature.length === 1 ? basicWriter(signature) : undefined;
    if (basic) return basic;
    const known = compiled.get(signature);
    if (known?.length === 1) return known[0]!;
    const types = tryParseSignature(signature);
    if (typeof types !== 'string' && types.length === 1) return compileAll(signature, types)[0]!;
  }
  throw wrongType('a single complete type as the signature of the Variant', signature);
}

/** The type of a value that needs no `Variant` around it. */
function impliedSignature(value: unknown): string {
  if (typeof value === 'string') return 's';
  if (typeof value === 'boolean') return 'b';
  if (Array.isArray(value)) {
    if (typeof value[0] === 'string') return 'as';
  } else if (typedArrayName(value) === 'Uint8Array') {
    return 'ay';
  } else if (isPlainObject(value)) {
    return 'a{sv}';
  }
  throw needsVariant(value);
}

function needsVariant(value: unknown): EncodeError {
  const example = exampleFor(value);
  const advice = example && `state the type that the peer expects, such as new Variant(${example})`;
  return wrongType('a Variant', value, advice);
}

function exampleFor(value: unknown): string | undefined {
  const shown = describeValue(value);
  if (typeof value === 'bigint') {
    if (BigInt.asIntN(64, value) === value) return `'x', ${shown}`;
    return BigInt.asUintN(64, value) === value ? `'t', ${shown}` : undefined;
  }
  if (typeof value === 'number') {
    if (value >>> 0 === value) return `'u', ${shown}`;
    if ((value | 0) === value) return `'i', ${shown}`;
    return `'${Number.isSafeInteger(value) ? 'x' : 'd'}', ${shown}`;
  }
  if (Array.isArray(value)) return value.length === 0 ? `'as', []` : `'au', [1, 2]`;
  return undefined;
}
