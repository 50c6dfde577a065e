import { expect, it } from 'vitest';
import { describeValue } from '../../lib/support/describe.js';

it('describes each kind of value in a few words', () => {
  const cases = [
    ['a"\n', '"a\\"\\n"'],
    ['x'.repeat(1000), `"${'x'.repeat(80)}"... (1000 characters)`],
    [-0, '-0'],
    [NaN, 'NaN'],
    [5n, '5n'],
    [1n << 10_000_000n, 'a huge bigint'],
    [true, 'true'],
    [null, 'null'],
    [undefined, 'undefined'],
    [Symbol('a'), 'a symbol'],
    [() => {}, 'a function'],
    [[], 'an empty array'],
    [[1], 'an array of 1 element'],
    [{}, 'an object'],
    [Object.create(null), 'an object'],
    [new Int16Array(), 'an Int16Array'],
    [new Date(), 'a Date'],
  ];
  expect(cases.map(([value]) => describeValue(value))).toEqual(cases.map(([, text]) => text));
});

it('describes a value that throws when it is looked at', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  expect(describeValue(proxy)).toBe('an object');
});
