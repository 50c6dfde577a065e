import { describe, expect, it } from 'vitest';
import { parseSignature, parseSingleType } from '../../lib/values/signature.js';
import { thrownBy } from '../harness/codec.js';

const nest = (open: string, close: string, times: number, core = 'y') =>
  open.repeat(times) + core + close.repeat(times);

describe('signatures', () => {
  it('parses into a tree of complete types', () => {
    const leaf = (code: string) => ({ code, signature: code, children: [] });
    expect(parseSignature('ua{s(v)}')).toEqual([
      leaf('u'),
      {
        code: 'a',
        signature: 'a{s(v)}',
        children: [
          {
            code: '{',
            signature: '{s(v)}',
            children: [leaf('s'), { code: '(', signature: '(v)', children: [leaf('v')] }],
          },
        ],
      },
    ]);
  });

  it.each([
    ['nothing', ''],
    ['every letter', 'ybnqiuxtdhsogv'],
    ['255 bytes', 'y'.repeat(255)],
    ['32 arrays of 32 structs', nest('a', '', 32, nest('(', ')', 32))],
    ['32 dicts', nest('a{s', '}', 32)],
    ['over 32 arrays that are not in one run, as libdbus does', nest('a(', ')', 32, 'aay')],
  ])('accepts %s', (_, signature) => {
    expect(
      parseSignature(signature)
        .map((type) => type.signature)
        .join(''),
    ).toBe(signature);
  });

  it.each([
    ['sz', 'unknown type "z" at index 1'],
    ['r', 'unknown type "r" at index 0'],
    ['s\0', 'unknown type "\\u0000" at index 1'],
    ['sa', 'an array with no element type at index 1'],
    ['(a)', 'an array with no element type at index 1'],
    ['()', 'an empty struct at index 0'],
    ['(s', 'unclosed "(" at index 0'],
    ['a{ss', 'unclosed "{" at index 1'],
    ['s)', 'unmatched ")" at index 1'],
    ['(a{ss)}', 'unmatched ")" at index 5'],
    ['{ss}', 'a dict entry outside an array at index 0'],
    ['a({ss})', 'a dict entry outside an array at index 2'],
    ['a{vs}', 'a dict key that is not a basic type at index 2'],
    ['a{(s)s}', 'a dict key that is not a basic type at index 2'],
    ['a{s}', 'a dict entry that is not one key and one value at index 1'],
    ['a{sss}', 'a dict entry that is not one key and one value at index 1'],
    [nest('a', '', 33), 'more than 32 nested arrays at index 32'],
    [nest('(', ')', 33), 'more than 32 nested structs at index 32'],
    [nest('a{s', '}', 33), 'more than 32 nested dicts at index 97'],
    ['y'.repeat(256), 'longer than 255 bytes'],
    [null, 'not a string'],
  ])('refuses %j: %s', (signature, reason) => {
    const error = thrownBy(() => parseSignature(signature));
    expect(error).toBeInstanceOf(TypeError);
    expect(error.code).toBe('ERR_DBUS_INVALID_SIGNATURE');
    expect(error.message).toContain(`is not a valid signature (${reason})`);
  });

  it('tells one complete type from none or several', () => {
    expect(parseSingleType('a{sv}').signature).toBe('a{sv}');
    expect(() => parseSingleType('')).toThrow('"" is not a single complete type (it has 0)');
    expect(thrownBy(() => parseSingleType('ss')).code).toBe('ERR_DBUS_INVALID_SIGNATURE');
  });
});
