import { describe, expect, it } from 'vitest';
import { Variant } from '../../lib/values/variant.js';
import { encode } from '../harness/codec.js';

describe('a key whose value is undefined', () => {
  const expected = encode('a{sv}', [{ a: true, inner: {}, typed: new Variant('a{sv}', {}) }]);
  const entries = Object.entries({
    first: undefined,
    a: true,
    inner: { gone: undefined },
    typed: new Variant('a{sv}', new Map([['gone', undefined]]) as never),
    last: undefined,
  });

  it('is left out of an a{sv}, at any depth', () => {
    expect(encode('a{sv}', [Object.fromEntries(entries)])).toEqual(expected);
    expect(encode('a{sv}', [new Map(entries)])).toEqual(expected);
  });

  it('is refused in other dicts, as null is in an a{sv}', () => {
    expect(() => encode('a{ss}', [{ a: undefined }])).toThrow('["a"]: expected string');
    expect(() => encode('a{uv}', [{ 1: undefined }])).toThrow('expected a Variant');
    expect(() => encode('a{sv}', [{ a: null }])).toThrow('expected a Variant');
  });
});
