import { Variant } from 'libdbus';
import { expect, it } from 'vitest';
import { misuse, testCall } from '../harness/connections.js';

it('writes the same bytes as append', () => {
  const written = testCall()
    .writer()
    .append('su', 'text', 7)
    .openArray('q')
    .append('qq', 1, 2)
    .close()
    .openArray('{uv}')
    .openDictEntry()
    .append('u', 5)
    .openVariant('a(iv)')
    .openArray('(iv)')
    .openStruct()
    .append('i', -1)
    .openVariant('(sb)')
    .openStruct()
    .append('sb', 'deep', true)
    .close()
    .close()
    .close()
    .close()
    .close()
    .close()
    .close()
    .openStruct()
    .append('y', 3)
    .openStruct()
    .append('d', 0.5)
    .close()
    .close().message;
  const inner = new Variant('a(iv)', [[-1, new Variant('(sb)', ['deep', true])]]);
  const appended = testCall().append('suaqa{uv}(y(d))', 'text', 7, [1, 2], { 5: inner }, [
    3,
    [0.5],
  ]);
  expect(written.marshal()).toEqual(appended.marshal());
});

it('writes empty arrays and dicts', () => {
  const { message } = testCall().writer().openArray('(ii)').close().openArray('{sv}').close();
  expect(message.read('a(ii)a{sv}')).toEqual([[], {}]);
});

it('leaves the message alone until the outermost container is closed', () => {
  const writer = testCall().writer().openStruct().openArray('u').append('u', 1).close();
  expect(writer.message.signature).toBe('');
  expect(writer.close().message.signature).toBe('(au)');
});

it('writes values as they were when appended, so that a loop can reuse them', () => {
  const bytes = Buffer.alloc(1);
  const list = [0];
  const object = { key: new Variant('ai', list) };
  const map = new Map([[1, list]]);
  const writer = testCall().writer().openArray('(ayaia{sv}a{uai})');
  for (const turn of [1, 2]) {
    bytes[0] = list[0] = turn;
    writer.append('(ayaia{sv}a{uai})', [bytes, list, object, map]);
  }
  const row = (n) => [Buffer.of(n), [n], { key: new Variant('ai', [n]) }, new Map([[1, [n]]])];
  expect(writer.close().message.read()).toEqual([[row(1), row(2)]]);
});

it('locates a value that does not fit, takes none of that append, and carries on', () => {
  const writer = testCall().writer().openStruct().append('s', 'a').openArray('u').append('u', 1);
  expect(() => writer.append('uu', 2, -3)).toThrow(misuse('INVALID_VALUE', 'struct[1] > array[2]'));
  expect(() => writer.append('us', 2, 'b')).toThrow('expected "u", got "s"');
  expect(() => writer.append('uu', 2)).toThrow('expected 2 values');
  expect(writer.append('u', 4).close().close().message.read()).toEqual([['a', [1, 4]]]);
});

it.each([
  ['closing nothing', (w) => w.close(), 'no container is open'],
  ['an empty struct', (w) => w.openStruct().close(), 'still needs a value'],
  ['an empty variant', (w) => w.openVariant('u').close(), 'still needs u'],
  ['two values in a variant', (w) => w.openVariant('u').append('uu', 1, 2), 'already full'],
  ['a variant of two types', (w) => w.openVariant('uu'), 'uu'],
  ['an array with no element type', (w) => w.openArray(''), '"a"'],
  ['a dict with variant keys', (w) => w.openArray('{vs}'), 'a{vs}'],
  ['a dict entry outside a dict', (w) => w.openDictEntry(), 'needs an open array'],
  ['a struct in an array of numbers', (w) => w.openArray('u').openStruct(), 'got a struct'],
  ['an array of another type', (w) => w.openArray('au').openArray('i'), 'expected "au"'],
  [
    'half a dict entry',
    (w) => w.openArray('{su}').openDictEntry().append('s', 'k').close(),
    'needs u',
  ],
  [
    'the same key twice',
    (w) => {
      w.openArray('{su}');
      for (const value of [1, 2]) w.openDictEntry().append('su', 'k', value).close();
      w.close();
    },
    'same key twice',
  ],
  [
    '33 nested structs',
    (w) => {
      for (let depth = 0; depth < 33; depth++) w.openStruct();
      w.append('u', 1);
      for (let depth = 0; depth < 33; depth++) w.close();
    },
    '32',
  ],
  [
    '65 nested variants',
    (w) => {
      for (let depth = 0; depth < 65; depth++) w.openVariant('v');
    },
    'more than 64',
  ],
])('refuses %s, and leaves the message as it was', (_what, write, text) => {
  const message = testCall().append('u', 1);
  expect(() => write(message.writer())).toThrow(text);
  expect(message.read('u')).toEqual([1]);
});
