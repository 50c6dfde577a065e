import { UnixFd } from '../../values/descriptors/unix-fd.js';
import { isVariant } from '../../values/variant.js';
import { addErrorStep } from '../encode-error.js';

/** What JSON is built as: text for the command, and plain data for `toJson`. */
export interface JsonBuilder<Json> {
  scalar(value: string | number | boolean | null): Json;
  descriptor(descriptor: UnixFd): Json;
  bytes(bytes: Uint8Array): Json;
  array(items: Json[]): Json;
  object(members: [string, Json][]): Json;
}

/** The JSON of a received value, or of plain data around such values. */
export function writeJson<Json>(value: unknown, builder: JsonBuilder<Json>): Json {
  if (typeof value !== 'object' || value === null) return builder.scalar(scalarOf(value));
  if (value instanceof UnixFd) return builder.descriptor(value);
  if (value instanceof Uint8Array) return builder.bytes(value);
  if (Array.isArray(value)) {
    return builder.array(value.map((item, index) => writePart(item, index, builder)));
  }
  if (isVariant(value)) {
    return builder.object([
      ['signature', builder.scalar(value.signature)],
      ['value', writeJson(value.value, builder)],
    ]);
  }
  const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  return builder.object(
    entries.map(([key, entry]) => [nameOf(key, builder), writePart(entry, key, builder)]),
  );
}

function writePart<Json>(value: unknown, step: unknown, builder: JsonBuilder<Json>): Json {
  try {
    return writeJson(value, builder);
  } catch (error) {
    throw addErrorStep(error, step);
  }
}

function scalarOf(value: unknown): string | number | boolean | null {
  // Most JSON readers round a number past 2^53, and none has NaN or the infinities.
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  return (value ?? null) as string | number | boolean | null;
}

/** JSON has only strings for keys, so other keys are spelled out in them. */
function nameOf<Json>(key: unknown, builder: JsonBuilder<Json>): string {
  return String(key instanceof UnixFd ? builder.descriptor(key) : key);
}
