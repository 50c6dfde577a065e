import { isMap, isPlainObject } from '../support/dicts.js';
import { MAX_ARRAY_SIZE, MAX_DEPTH } from '../values/header.js';
import { EncodeError, tooLarge, addErrorStep, wrongType } from './encode-error.js';
import { rangeError } from '../support/misuse.js';
import { alignmentOf, isTextType, type TypeNode } from '../values/signature.js';
import { TYPED_ARRAY_NAMES, typedArrayName, writeTypedArray } from './write-typed-array.js';
import type { Write, Writer } from './writer.js';

/** Refuses a value inside `depth` containers if they are too many. This is what ends a cycle. */
export function checkDepth(depth: number): void {
  if (depth <= MAX_DEPTH) return;
  throw new EncodeError(
    `nested more than ${MAX_DEPTH} levels deep (is the value cyclic?)`,
    rangeError,
  );
}

function checkArraySize(writer: Writer, start: number): void {
  if (writer.length - start > MAX_ARRAY_SIZE) throw tooLarge('the array', MAX_ARRAY_SIZE);
}

export function structWriter(type: TypeNode, fields: readonly Write[]): Write {
  return (writer, value, depth) => {
    if (!Array.isArray(value) || value.length !== fields.length) {
      throw wrongType(`struct ${type.signature} as an array of ${fields.length}`, value);
    }
    checkDepth(depth + 1);
    writer.reserve(8, 0);
    let index = 0;
    try {
      for (; index < fields.length; index++) fields[index]!(writer, value[index], depth + 1);
    } catch (error) {
      throw addErrorStep(error, index);
    }
  };
}

export function arrayWriter(element: TypeNode, writeElement: Write): Write {
  const alignment = alignmentOf(element);
  const typedName = TYPED_ARRAY_NAMES[element.code];
  // libdbus counts an array as a level only if it visits the elements: never fixed-size ones.
  const isLevel = !'ybnqiuxtdh'.includes(element.code);

  return (writer, value, depth) => {
    if (!Array.isArray(value)) {
      if (typedName && typedArrayName(value) === typedName) {
        writeTypedArray(writer, value, alignment);
        return;
      }
      throw wrongType(`array a${element.signature}`, value);
    }
    const sizeOffset = writer.reserve(4, 4);
    const start = writer.reserve(alignment, 0);
    for (let index = 0; index < value.length; index++) {
      try {
        if (isLevel) checkDepth(depth + 1);
        writeElement(writer, value[index], depth + 1);
      } catch (error) {
        throw addErrorStep(error, index);
      }
      checkArraySize(writer, start);
    }
    writer.view.setUint32(sizeOffset, writer.length - start, true);
  };
}

/**
 * Converts a property name to the key's type. One that does not convert is left for the writer to
 * refuse.
 */
function keyFromName(code: string, name: string): unknown {
  if (code === 'b') return name === 'true' || (name === 'false' ? false : name);
  if (code === 'x' || code === 't') return /^(0|-?[1-9]\d{0,30})$/.test(name) ? BigInt(name) : name;
  return String(Number(name)) === name ? Number(name) : name;
}

export function dictWriter(entry: TypeNode, writeKey: Write, writeValue: Write): Write {
  const keyType = entry.children[0]!;
  const hasTextKeys = isTextType(keyType);
  const hasBigKeys = keyType.code === 'x' || keyType.code === 't';
  const hasOptionalValues = entry.signature === '{sv}';

  // The array and the entry are a level each.
  function writeEntry(writer: Writer, key: unknown, value: unknown, depth: number): void {
    if (value === undefined && hasOptionalValues) return;
    let isInKey = false;
    try {
      checkDepth(depth + 2);
      writer.reserve(8, 0);
      isInKey = true;
      writeKey(writer, key, depth + 2);
      isInKey = false;
      writeValue(writer, value, depth + 2);
    } catch (error) {
      if (isInKey && error instanceof EncodeError) error.message = `invalid key: ${error.message}`;
      throw addErrorStep(error, key);
    }
  }

  return (writer, dict, depth) => {
    const sizeOffset = writer.reserve(4, 4);
    const start = writer.reserve(8, 0);
    if (isPlainObject(dict)) {
      for (const name of Object.keys(dict)) {
        writeEntry(writer, hasTextKeys ? name : keyFromName(keyType.code, name), dict[name], depth);
        checkArraySize(writer, start);
      }
    } else if (isMap(dict)) {
      for (const [key, value] of dict) {
        writeEntry(writer, key, value, depth);
        checkArraySize(writer, start);
        if (hasBigKeys && typeof key === 'number' && dict.has(BigInt(key))) {
          throw addErrorStep(
            new EncodeError('the key is there twice, as a number and as a bigint'),
            key,
          );
        }
      }
    } else {
      throw wrongType(`dict a${entry.signature} as a plain object or a Map`, dict);
    }
    writer.view.setUint32(sizeOffset, writer.length - start, true);
  };
}
