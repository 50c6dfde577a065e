import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toJson, toText } from '../../lib/cli/format.js';
import { chooseForm } from '../../lib/cli/overloads.js';
import { readWords } from '../../lib/cli/words.js';
import { bodyArbitrary } from '../harness/arbitraries.js';
import { describeBody } from '../harness/index.js';

test('whatever is printed for people is read back with the same types and values', () => {
  fc.assert(
    fc.property(bodyArbitrary, ({ signature, body }) => {
      const back = readWords(
        signature,
        body.map((value) => toText(value)),
      );
      expect(describeBody(signature, back)).toBe(describeBody(signature, body));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test.each(['"quoted"', '"a" b', 'a\rb\x1b'])('the string %j is read back from its JSON', (text) => {
  expect(readWords('s', [toJson(text)])).toEqual([text]);
});

test('such a word is still a string wherever a string fits', () => {
  expect(readWords('ss', ['<u 5>', '0x01'])).toEqual(['<u 5>', '0x01']);
  const forms = ['ay', 's'].map((type) => ({ in: type, inNames: [], noReply: false }));
  expect(chooseForm('M', forms, ['0x01']).in).toBe('s');
});

test.each([
  ['ay', '0x1', 'expected bytes such as'],
  ['v', '<u 5', 'expected a variant such as <u 5>'],
  ['v', '<y 256>', 'argument 1'],
])('as %s, the word %s is refused', (signature, word, message) => {
  expect(() => readWords(signature, [word])).toThrow(message);
});
