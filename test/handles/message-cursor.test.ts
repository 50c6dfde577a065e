import fc from 'fast-check';
import { Variant } from 'libdbus';
import { expect, it } from 'vitest';
import { bodyArbitrary } from '../harness/arbitraries.js';
import { misuse, testCall } from '../harness/connections.js';

const sample = () =>
  testCall().append('ya{sv}(xay)', 1, { key: new Variant('q', 2) }, [3n, Buffer.of(4, 5)]);

it('gives the type, signature and value of each argument in turn', () => {
  const cursor = sample().cursor();
  const seen: unknown[] = [];
  do seen.push([cursor.type, cursor.signature, cursor.value]);
  while (cursor.next());
  expect(seen).toEqual([
    ['y', 'y', 1],
    ['a', 'a{sv}', { key: new Variant('q', 2) }],
    ['r', '(xay)', [3n, Buffer.of(4, 5)]],
  ]);
});

it('recurses into dicts, entries, variants, structs and byte arrays', () => {
  const [, dict, struct] = sample().cursor();
  const entry = dict.recurse();
  expect(entry).toMatchObject({
    type: 'e',
    signature: '{sv}',
    value: ['key', new Variant('q', 2)],
  });
  const [, variant] = entry.recurse();
  expect(variant.recurse()).toMatchObject({ type: 'q', value: 2 });
  const [, bytes] = struct.recurse();
  expect(Array.from(bytes.recurse(), (byte) => byte.value)).toEqual([4, 5]);
});

it('iterates from where it is, and stays there', () => {
  const cursor = sample().cursor();
  cursor.next();
  expect(Array.from(cursor, (each) => each.type)).toEqual(['a', 'r']);
  expect(cursor.type).toBe('a');
});

it('has no type past the end, and refuses to read there', () => {
  const passed = testCall().append('u', 1).cursor();
  passed.next();
  const inEmptyArray = testCall().append('axu', [], 1).cursor().recurse();
  for (const cursor of [passed, inEmptyArray, testCall().cursor()]) {
    expect([cursor.type, cursor.next(), [...cursor]]).toEqual([undefined, false, []]);
    for (const use of [() => cursor.value, () => cursor.signature, () => cursor.recurse()]) {
      expect(use).toThrow(misuse('INVALID_STATE', 'past the last value'));
    }
  }
});

it('refuses to recurse into a basic value', () => {
  expect(() => sample().cursor().recurse()).toThrow(misuse('INVALID_STATE', 'not a container'));
});

it('does not see later appends, and gives no value once its handle is empty', () => {
  const message = testCall().append('u', 1);
  const cursor = message.cursor();
  message.append('u', 2);
  expect(Array.from(cursor, (each) => each.value)).toEqual([1]);
  message.unref();
  expect(() => cursor.value).toThrow(misuse('EMPTY_HANDLE'));
});

it('reaches every leaf of a random body', () => {
  function rebuild(cursor) {
    const { type, signature } = cursor;
    if (!'arev'.includes(type)) return cursor.value;
    const items = Array.from(cursor.recurse(), rebuild) as never[];
    if (type === 'v') return new Variant(cursor.recurse().signature, items[0]);
    if (/^a{[sog]/.test(signature)) return Object.fromEntries(items);
    if (signature.startsWith('a{')) return new Map(items);
    return signature === 'ay' ? Buffer.from(items) : items;
  }
  const property = fc.property(bodyArbitrary, ({ signature, body }) => {
    const message = testCall().append(signature, ...body);
    expect(Array.from(message.cursor(), rebuild)).toEqual(body);
  });
  fc.assert(property, { seed: 2, numRuns: 200 });
});
