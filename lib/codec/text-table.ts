// Recent short strings, found by their bytes. Names and keys repeat from message to message, and
// comparing a few words is much cheaper than making a string.

const SLOT_BITS = 12;
const MAX_CACHED_LENGTH = 64;
const WORDS_PER_SLOT = MAX_CACHED_LENGTH / 4;
const HASH_FACTOR = 0x9e3779b1 | 0;

const texts = new Array<string>(1 << SLOT_BITS).fill('');
const lengths = new Uint8Array(1 << SLOT_BITS);
const words = new Int32Array(WORDS_PER_SLOT << SLOT_BITS);

/** Decodes UTF-8, keeping a byte order mark. The string never refers to the buffer. */
export function decodeText(buffer: Buffer, view: DataView, start: number, length: number): string {
  if (length === 0) return '';
  const end = start + length;
  if (length > MAX_CACHED_LENGTH) return buffer.toString(undefined, start, end);

  // The last word may overlap the one before it, or be made up of fewer than four bytes.
  const last = end - 4;
  const lastWord =
    length >= 4
      ? view.getInt32(last, true)
      : buffer[start]! | (buffer[start + (length >> 1)]! << 8) | (buffer[end - 1]! << 16);

  let hash = Math.imul(lastWord ^ length, HASH_FACTOR);
  for (let at = start; at < last; at += 4) {
    hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at, true), HASH_FACTOR);
  }
  const slot = hash >>> (32 - SLOT_BITS);
  const base = slot * WORDS_PER_SLOT;

  if (lengths[slot] === length && words[base] === lastWord) {
    let at = start;
    let index = base + 1;
    while (at < last && words[index++] === view.getInt32(at, true)) at += 4;
    if (at >= last) return texts[slot]!;
  }

  const text = buffer.toString(undefined, start, end);
  texts[slot] = text;
  lengths[slot] = length;
  words[base] = lastWord;
  for (let at = start, index = base + 1; at < last; at += 4) {
    words[index++] = view.getInt32(at, true);
  }
  return text;
}
