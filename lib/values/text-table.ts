const SLOTS = 2048;
const MAX_LENGTH = 64;

/** Recent short ASCII strings. Names and keys repeat, and finding one is cheaper than making it. */
const table = new Array<string>(SLOTS).fill('');

/** Decodes UTF-8, keeping a byte order mark. The string never refers to the buffer. */
export function decodeText(buffer: Buffer, start: number, length: number): string {
  if (length === 0) return '';
  const end = start + length;
  if (length > MAX_LENGTH) return buffer.toString(undefined, start, end);

  // A sample, mostly of the end, where names differ. A collision costs only a fresh string.
  let hash = (length * 31 + buffer[start]!) * 31 + buffer[start + (length >> 1)]!;
  for (let at = length > 5 ? end - 5 : start; at < end; at++) hash = (hash * 31 + buffer[at]!) | 0;
  const slot = (hash ^ (hash >>> 11)) & (SLOTS - 1);

  const known = table[slot]!;
  if (known.length === length) {
    let index = 0;
    while (index < length && known.charCodeAt(index) === buffer[start + index]) index++;
    if (index === length) return known;
  }
  const text = buffer.toString(undefined, start, end);
  // Only in ASCII is each character one byte, as the comparison above assumes.
  if (text.length === length) table[slot] = text;
  return text;
}
