import assert from 'node:assert';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { toJson as printJson } from '../../lib/cli/format.js';
import { readArguments } from '../../lib/cli/from-json.js';
import { fromJson, toJson } from '../../lib/codec/json/json.js';
import { UnixFd } from '../../lib/values/descriptors/unix-fd.js';
import { Variant } from '../../lib/values/variant.js';
import { bodyArbitrary } from '../harness/arbitraries.js';
import { runNode } from '../harness/index.js';

const throughText = (json: unknown) => JSON.parse(JSON.stringify(json));
const refusal = (message: string | RegExp, code = 'ERR_DBUS_INVALID_VALUE') =>
  expect.objectContaining({
    code,
    message: typeof message === 'string' ? message : expect.stringMatching(message),
  });

const structs = bodyArbitrary
  .filter(({ signature }) => signature !== '' && signature.length < 254)
  .map(({ signature, body }) => ({ type: `(${signature})`, value: body }));

test('any value comes back the same, through JSON.stringify and through structuredClone', () => {
  fc.assert(
    fc.property(structs, ({ type, value }) => {
      const json = toJson(type, value);
      assert.deepStrictEqual(throughText(json), json);
      assert.deepStrictEqual(fromJson(type, throughText(json)), value);
      assert.deepStrictEqual(fromJson(type, structuredClone(json)), value);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('whatever the command prints, fromJson reads', () => {
  fc.assert(
    fc.property(structs, ({ type, value }) => {
      assert.deepStrictEqual(fromJson(type, JSON.parse(printJson(value))), value);
    }),
    { seed: 2, numRuns: 200 },
  );
});

test.each<[string, unknown, string]>([
  ['t', 2n ** 64n - 1n, '"18446744073709551615"'],
  ['ad', [NaN, Infinity, -Infinity, -0, 0.5], '["NaN","Infinity","-Infinity","-0",0.5]'],
  ['ay', Buffer.of(1, 255), '[1,255]'],
  [
    'v',
    new Variant('v', new Variant('x', -1n)),
    '{"signature":"v","value":{"signature":"x","value":"-1"}}',
  ],
  ['a{bs}', new Map([[true, 'a']]), '{"true":"a"}'],
  ['a{ds}', new Map([[NaN, 'a']]).set(1e21, 'b'), '{"NaN":"a","1e+21":"b"}'],
  ['a{sas}', JSON.parse('{"z":[],"__proto__":["a"],"a":[]}'), '{"z":[],"__proto__":["a"],"a":[]}'],
  [
    'a{sv}',
    { signature: new Variant('s', 'u'), value: new Variant('u', 1) },
    '{"signature":{"signature":"s","value":"u"},"value":{"signature":"u","value":1}}',
  ],
])('a value of %s has its text, and comes back from it', (type, value, text) => {
  expect(JSON.stringify(toJson(type, value))).toBe(text);
  const back = fromJson(type, JSON.parse(text));
  assert.deepStrictEqual(back, value);
  expect(JSON.stringify(toJson(type, back))).toBe(text);
});

test('a received Map within properties is kept', () => {
  const properties = { Data: new Variant('a{qv}', new Map([[76, 'payload']])) };
  expect(toJson('a{sv}', properties)).toEqual({
    Data: { signature: 'a{qv}', value: { 76: { signature: 's', value: 'payload' } } },
  });
});

test('toJson takes what can be sent, and fromJson the short forms of the command', () => {
  expect(toJson('(xaqa{sv})', [5, Uint16Array.of(1), { a: true, b: undefined }])).toEqual([
    '5',
    [1],
    { a: { signature: 'b', value: true } },
  ]);
  expect(fromJson('(xv)', [5, ['a']])).toEqual([5n, new Variant('as', ['a'])]);
});

test('only keys that are array indices change their order, and not in the command', () => {
  const value = new Map([-1, 7, -5, 2].map((key) => [key, true]));
  expect([...fromJson('a{ib}', toJson('a{ib}', value)).keys()]).toEqual([2, 7, -1, -5]);
  const text = '{"-1":true,"7":true,"-5":true,"2":true}';
  expect(printJson(value)).toBe(text);
  expect(printJson(readArguments('a{ib}', [text])[0])).toBe(text);
});

describe('a descriptor', () => {
  const WHY = 'a file descriptor has no form in JSON';

  test('is refused by toJson, and stays open', () => {
    const [ours, theirs] = UnixFd.pair();
    const nested = { a: new Variant('ah', [theirs.closeAfterSend()]) };
    expect(() => toJson('a{sv}', nested)).toThrow(refusal(`value ["a"][0]: ${WHY}`));
    expect(() => toJson('h', ours.fd)).toThrow(refusal(`value: ${WHY}`));
    expect(() => toJson('a{hs}', new Map([[ours, '']]))).toThrow(refusal(`value: ${WHY}`));
    expect(theirs.fd).toBeGreaterThan(2);
    ours.close();
    theirs.close();
  });

  test('is refused by fromJson', () => {
    const nested = { a: { signature: 'ah', value: [1] } };
    expect(() => fromJson('a{sv}', nested)).toThrow(refusal(`json ["a"][0]: ${WHY}`));
    expect(() => fromJson('a{hs}', { 1: '' })).toThrow(refusal(`json ["1"]: ${WHY}`));
  });
});

test.each<[string, unknown, string]>([
  ['au', [1, -1], 'json [1]: expected uint32, got -1'],
  ['ay', [256], 'json [0]: expected byte, got 256'],
  ['u', 1.5, 'json: expected an integer, got 1.5'],
  ['u', '1', 'json: expected an integer, got "1"'],
  ['t', 2 ** 60, 'json: expected a string for so large an integer, got 1152921504606847000'],
  ['t', '18446744073709551616', 'json: expected uint64, got 18446744073709551616n'],
  ['d', null, 'json: expected a number that fits a double, got null'],
  ['as', new Array(2), 'json [0]: expected a string, got undefined'],
  ['(ss)', ['a'], 'json: expected an array of 2 for (ss), got an array of 1'],
  ['a{ss}', '{}', 'json: expected an object for a{ss}, got "{}"'],
  ['a{us}', new Map(), 'json: expected an object for a{us}, got a Map'],
  ['a{us}', { x: '' }, 'json ["x"]: expected an integer, got "x"'],
])('fromJson says where and why it refuses a bad %s', (type, json, message) => {
  expect(() => fromJson(type, json)).toThrow(refusal(message));
});

test.each<[string, unknown, string]>([
  ['a{us}', { 1: 'a', '01': 'b' }, 'json ["01"]: the key is there twice, also as "1"'],
  ['a{xs}', { '-0': 'a', 0: 'b' }, 'json ["-0"]: the key is there twice, also as "0"'],
  [
    'aa{ds}',
    [{ '1.0': 'a', '1e0': 'b' }],
    'json [0]["1e0"]: the key is there twice, also as "1.0"',
  ],
])('fromJson refuses two spellings of one key of %s', (type, json, message) => {
  expect(() => fromJson(type, json)).toThrow(refusal(message));
});

test('fromJson takes an unusual spelling of a key that is there once', () => {
  expect(fromJson('a{us}', { '01': 'a' })).toEqual(new Map([[1, 'a']]));
  expect(fromJson('a{ss}', { 1: 'a', '01': 'b' })).toEqual({ 1: 'a', '01': 'b' });
});

test('a bad value or signature is refused as it is when sent', () => {
  expect(() => toJson('a{su}', { a: -1 })).toThrow(refusal('value ["a"]: expected uint32, got -1'));
  const badSignature = (message: RegExp) => refusal(message, 'ERR_DBUS_INVALID_SIGNATURE');
  expect(() => toJson('ss' as string, [])).toThrow(badSignature(/not a single complete type/));
  expect(() => fromJson('av', [{ signature: 'z', value: 1 }])).toThrow(
    badSignature(/^json \[0\]: "z" is not a valid signature/),
  );
});

test('the deepest value that can be sent passes, and a deeper or cyclic one is refused', () => {
  const nest = (levels: number) => {
    let json: unknown = { signature: 'y', value: 1 };
    for (let level = 1; level < levels; level++) json = { signature: 'v', value: json };
    return json;
  };
  expect(toJson('v', fromJson('v', nest(64)))).toEqual(nest(64));

  const cyclic: any = {};
  cyclic.self = cyclic;
  const tooDeep = refusal(/nested more than 64 levels deep/);
  expect(() => fromJson('v', nest(65))).toThrow(tooDeep);
  expect(() => fromJson('v', nest(100_000))).toThrow(tooDeep);
  expect(() => fromJson('v', cyclic)).toThrow(tooDeep);
  expect(() => toJson('v', cyclic)).toThrow(tooDeep);
});

test('bytes that would not fit the heap as numbers are refused', async () => {
  const { stdout } = await runNode(
    `try {
       require('libdbus').toJson('ay', Buffer.alloc(16 * 2 ** 20));
     } catch (error) {
       console.log(error.code);
     }`,
    { env: { NODE_OPTIONS: '--max-old-space-size=32' } },
  );
  expect(stdout.trim()).toBe('ERR_DBUS_TOO_LARGE');
});
