// The wire format, written from the specification and sharing nothing with lib/values. It checks
// nothing, so that tests can write messages that are wrong.
//
// Arrays and structs are arrays, a dict is an array of [key, value] pairs, a variant is
// { signature, value }, 64-bit integers are bigints, and a descriptor is its index.

const NUMBERS = {
  y: [1, 'Uint8'],
  n: [2, 'Int16'],
  q: [2, 'Uint16'],
  i: [4, 'Int32'],
  u: [4, 'Uint32'],
  h: [4, 'Uint32'],
  b: [4, 'Uint32'],
  x: [8, 'BigInt64'],
  t: [8, 'BigUint64'],
  d: [8, 'Float64'],
};

const alignment = (type: string): number =>
  NUMBERS[type[0]]?.[0] ?? { g: 1, v: 1, s: 4, o: 4, a: 4 }[type[0]] ?? 8;

/** Splits a signature into its complete types. */
export function splitSignature(signature: string): string[] {
  const types: string[] = [];
  let type = '';
  let depth = 0;
  for (const code of signature) {
    type += code;
    if ('({'.includes(code)) depth++;
    if (')}'.includes(code)) depth--;
    if (depth === 0 && code !== 'a') {
      types.push(type);
      type = '';
    }
  }
  return types;
}

export function encode(signature: string, values: readonly unknown[], bigEndian = false): Buffer {
  const bytes: number[] = [];
  const align = (size: number) => {
    while (bytes.length % size) bytes.push(0);
  };
  const number = (type: string, value) => {
    const [size, name] = NUMBERS[type];
    const view = new DataView(new ArrayBuffer(size));
    view[`set${name}`](0, name.startsWith('Big') ? BigInt(value) : Number(value), !bigEndian);
    return new Uint8Array(view.buffer);
  };
  const writeAll = (types: string, items) =>
    splitSignature(types).forEach((type, index) => write(type, items[index]));

  function write(type: string, value) {
    align(alignment(type));
    if (type in NUMBERS) {
      bytes.push(...number(type, value));
    } else if (type === 's' || type === 'o' || type === 'g') {
      const text = Buffer.from(value);
      write(type === 'g' ? 'y' : 'u', text.length);
      for (const byte of text) bytes.push(byte);
      bytes.push(0);
    } else if (type === 'v') {
      write('g', value.signature);
      write(value.signature, value.value);
    } else if (type[0] === 'a') {
      const lengthAt = bytes.push(0, 0, 0, 0) - 4;
      align(alignment(type.slice(1)));
      const first = bytes.length;
      for (const element of value) write(type.slice(1), element);
      bytes.splice(lengthAt, 4, ...number('u', bytes.length - first));
    } else {
      writeAll(type.slice(1, -1), value);
    }
  }

  writeAll(signature, values);
  return Buffer.from(bytes);
}

export function decode(signature: string, bytes: Buffer, bigEndian = false): unknown[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let offset = 0;
  const align = (size: number) => (offset = Math.ceil(offset / size) * size);
  const readAll = (types: string) => splitSignature(types).map(read);

  function read(type: string) {
    align(alignment(type));
    if (type in NUMBERS) {
      const [size, name] = NUMBERS[type];
      const value = view[`get${name}`](offset, !bigEndian);
      offset += size;
      return type === 'b' ? value !== 0 : value;
    }
    if (type === 's' || type === 'o' || type === 'g') {
      const length = read(type === 'g' ? 'y' : 'u');
      const text = bytes.toString('utf8', offset, offset + length);
      offset += length + 1;
      return text;
    }
    if (type === 'v') {
      const inner = read('g');
      return { signature: inner, value: read(inner) };
    }
    if (type[0] === 'a') {
      const length = read('u');
      const end = align(alignment(type.slice(1))) + length;
      const elements: unknown[] = [];
      while (offset < end) elements.push(read(type.slice(1)));
      return elements;
    }
    return readAll(type.slice(1, -1));
  }

  return readAll(signature);
}
