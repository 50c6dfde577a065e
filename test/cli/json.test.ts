import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toJson, toText } from '../../lib/cli/format.js';
import { readArguments } from '../../lib/cli/from-json.js';
import { Variant } from '../../lib/values/variant.js';
import { bodyArbitrary } from '../harness/arbitraries.js';
import { describeBody } from '../harness/index.js';
import { CONTROL, HOSTILE } from '../harness/cli.js';

test('whatever is printed as JSON is read back with the same types and values', () => {
  fc.assert(
    fc.property(bodyArbitrary, ({ signature, body }) => {
      const words = body.map(toJson);
      const back = readArguments(signature, words);
      expect(describeBody(signature, back)).toBe(describeBody(signature, body));
      expect(words.join() + toText(body)).not.toMatch(CONTROL);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  ['t', '18446744073709551615', 18446744073709551615n],
  ['x', '"-9223372036854775808"', -9223372036854775808n],
  ['ax', '[9007199254740993]', [9007199254740993n]],
  ['d', '-Infinity', -Infinity],
  ['d', '1e3', 1000],
  ['s', 'bare "text" 12', 'bare "text" 12'],
  ['s', '12', '12'],
  ['s', '"a\\nb"', 'a\nb'],
  ['s', '', ''],
  ['as', '["1", "n2", "\\"3\\\\"]', ['1', 'n2', '"3\\']],
  ['a{ub}', '{"7":true}', new Map([[7, true]])],
  ['v', '["a"]', new Variant('as', ['a'])],
  ['v', '{"k":true}', new Variant('a{sv}', new Map([['k', new Variant('b', true)]]))],
  ['v', '{"signature":"t","value":1}', new Variant('t', 1n)],
])('as %s, the word %s is read exactly', (signature, word, value) => {
  expect(readArguments(signature, [word])).toEqual([value]);
});

test.each([
  ['u', '1.5', 'argument 1: expected an integer, got 1.5'],
  ['u', '1.0000000000000000001', 'expected an integer'],
  ['u', '"1"', 'expected an integer, got "1"'],
  ['d', '1e999', 'expected a number that fits a double'],
  ['b', '1', 'expected true or false, got 1'],
  ['b', 'yes', 'argument 1: not valid JSON'],
  ['as', '[null]', 'argument 1 [0]: expected a string, got null'],
  ['(ss)', '["a"]', 'expected an array of 2 for (ss), got an array of 1'],
  ['a{ss}', '[]', 'expected an object for a{ss}'],
  ['a{us}', '{"x":""}', 'argument 1 ["x"]: expected an integer, got "x"'],
  ['a{us}', '{"01":"","1":""}', 'argument 1 ["1"]: the key is there twice, also as "01"'],
  ['a{sv}', '{"a":{"b":5}}', 'argument 1 ["a"]["b"]: expected a variant with its type, such as'],
  ['v', '{"signature":"ss","value":1}', 'argument 1: "ss" is not a single complete type'],
])('as %s, the word %s is refused', (signature, word, message) => {
  expect(() => readArguments(signature, [word])).toThrow(message);
});

test.each([
  [{ a: new Variant('t', 2n ** 64n - 1n) }, '{"a": <t 18446744073709551615>}'],
  [new Map([[1, [true, -0]]]), '{1: [true, -0]}'],
  [Buffer.from('/dev/sda\0'), 'b"/dev/sda\\u0000"'],
  [Buffer.of(1, 255), '0x01ff'],
  [HOSTILE, '"\\u001b[2J\\u0007\\r\\u009b31m\\u202e"'],
  [['a'.repeat(60), ['b'.repeat(60)]], `[\n  "${'a'.repeat(60)}",\n  ["${'b'.repeat(60)}"]\n]`],
])('value %# is shown for people', (value, text) => {
  expect(toText(value)).toBe(text);
});
