import fc from 'fast-check';
import { escapePathElement, unescapePathElement } from 'libdbus';
import { expect, test } from 'vitest';
import { thrownBy } from '../harness/codec.js';
import { output } from '../harness/index.js';

// Takes a JSON array of strings, and gives libsystemd's result for each, or null if it is not UTF-8.
const SYSTEMD = `
import ctypes, json, sys
systemd = ctypes.CDLL('libsystemd.so.0')
def convert(text):
    result = ctypes.c_char_p()
    if sys.argv[1] == 'encode':
        assert systemd.sd_bus_path_encode(b'/p', text.encode(), ctypes.byref(result)) == 0
        return result.value[3:].decode()
    assert systemd.sd_bus_path_decode(b'/p/' + text.encode(), b'/p', ctypes.byref(result)) == 1
    try:
        return result.value.decode()
    except UnicodeDecodeError:
        return None
print(json.dumps([convert(text) for text in json.load(sys.stdin.buffer)]))`;

async function systemd(direction: 'encode' | 'decode', texts: string[]): Promise<unknown> {
  const input = JSON.stringify(texts);
  return JSON.parse(await output('/usr/bin/python3', ['-c', SYSTEMD, direction], { input }));
}

const sample = (text: fc.Arbitrary<string>) => fc.sample(text, { seed: 1, numRuns: 2000 });

test('any text is escaped as systemd escapes it, and comes back', async () => {
  const units = ['binary', 'binary-ascii'] as const;
  const random = sample(fc.oneof(...units.map((unit) => fc.string({ unit }))));
  // A C string cannot hold a NUL.
  const texts = ['', '_', '1', '\ufeff%41', ...random.filter((text) => !text.includes('\0'))];
  const elements = texts.map((text) => escapePathElement(text));
  expect(elements).toEqual(await systemd('encode', texts));
  expect(elements.map((element) => unescapePathElement(element))).toEqual(texts);
  expect(unescapePathElement(escapePathElement('a\0b'))).toBe('a\0b');
});

test('any element is unescaped as systemd unescapes it, or refused if that is not UTF-8', async () => {
  const unit = fc.constantFrom('_', '_', '2', '5', 'e', 'F', 'x', '_c3_a9', '_ed_a0_80', '_c1_81');
  const elements = sample(fc.string({ unit, minLength: 1, maxLength: 6 }));
  const ours = elements.map((element) => {
    try {
      return unescapePathElement(element);
    } catch (error) {
      expect(error.message).toContain('has escapes that are not UTF-8');
      return null;
    }
  });
  expect(ours).toEqual(await systemd('decode', elements));
  expect(ours).toContain(null);
});

test.each([
  [escapePathElement, 5, 'is not a string'],
  [escapePathElement, 'a\ud800', 'has a lone surrogate'],
  [unescapePathElement, undefined, 'is not one element'],
  [unescapePathElement, '', 'is not one element'],
  [unescapePathElement, '/unit/cron_2eservice', 'is not one element'],
])('%o refuses %j', (convert, value, why) => {
  expect(thrownBy(() => convert(value as string))).toMatchObject({
    code: 'ERR_DBUS_INVALID_ARGUMENT',
    message: expect.stringMatching(`^${convert.name}: .* ${why}`),
  });
});
