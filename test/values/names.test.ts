import { describe, expect, it } from 'vitest';
import * as names from '../../lib/values/names.js';
import { thrownBy } from '../harness/codec.js';
import { output, projectRoot } from '../harness/index.js';

const DOTTED_FAULTS = {
  '': 'it is empty',
  a: 'it needs at least two elements, separated by "."',
  'a..b': 'it has an empty element',
  '.a.b': 'it has an empty element',
  'a.b.': 'it has an empty element',
  'a.1b': '"1b" starts with a digit',
  'a.b\n': '"\\n" at index 3 is not allowed',
  'a.b\0': '"\\u0000" at index 3 is not allowed',
  'a.é': '"é" at index 2 is not allowed',
  [`a.${'b'.repeat(254)}`]: 'it is longer than 255 bytes',
};
const DOTTED = ['a.b', '_._1.Z9', `a.${'b'.repeat(253)}`];
const INTERFACE_FAULTS = { ...DOTTED_FAULTS, 'a.b-c': '"-" at index 3 is not allowed' };

describe.each([
  {
    kind: 'bus name',
    is: names.isBusName,
    check: names.checkBusName,
    valid: [...DOTTED, '-a.b-', ':1.42', ':1', ':', ':.1'],
    faults: {
      ...DOTTED_FAULTS,
      ':1.': 'it has an empty element',
      'a.:b': '":" at index 2 is not allowed',
    },
  },
  {
    kind: 'interface name',
    is: names.isInterfaceName,
    check: names.checkInterfaceName,
    valid: [...DOTTED, 'org.freedesktop.DBus.Local'],
    faults: INTERFACE_FAULTS,
  },
  {
    kind: 'error name',
    is: names.isErrorName,
    check: names.checkErrorName,
    valid: DOTTED,
    faults: INTERFACE_FAULTS,
  },
  {
    kind: 'member name',
    is: names.isMemberName,
    check: names.checkMemberName,
    valid: ['a', '_1', 'a'.repeat(255)],
    faults: {
      '': 'it is empty',
      '1a': '"1a" starts with a digit',
      'a.b': '"." at index 1 is not allowed',
      ['a'.repeat(256)]: 'it is longer than 255 bytes',
    },
  },
  {
    kind: 'object path',
    is: names.isObjectPath,
    check: names.checkObjectPath,
    valid: ['/', '/1/_a', '/org/freedesktop/DBus/Local', '/a'.repeat(5_000_000)],
    faults: {
      '': 'it must start with "/"',
      'https://example.com/': 'it must start with "/"',
      '/a/': 'it must not end with "/"',
      '//': 'it has an empty element',
      '/a//b': 'it has an empty element',
      '/a-b': '"-" at index 2 is not allowed',
    },
  },
])('$kind', ({ kind, is, check, valid, faults }) => {
  it('accepts what libdbus accepts', () => {
    for (const name of valid) {
      expect(is(name)).toBe(true);
      expect(check(name, 'label')).toBe(name);
    }
  });

  it('refuses the rest, and says why', () => {
    const cases: [unknown, string][] = [
      ...Object.entries(faults),
      [[valid[0]], 'it must be a string'],
    ];
    for (const [name, why] of cases) {
      expect(is(name as string)).toBe(false);
      const error = thrownBy(() => check(name, 'label'));
      expect(error.code).toBe('ERR_DBUS_INVALID_NAME');
      expect(error.message).toMatch(/^label: /);
      expect(error.message).toContain(` is not a valid ${kind} (${why})`);
    }
  });
});

it('refuses to send anything that starts with the Local path or interface', () => {
  for (const suffix of ['', 'ly']) {
    expect(() => names.checkSendablePath(`/org/freedesktop/DBus/Local${suffix}`, 'path')).toThrow(
      'reserved',
    );
    expect(() =>
      names.checkSendableInterface(`org.freedesktop.DBus.Local${suffix}`, 'interface'),
    ).toThrow('reserved');
  }
  expect(names.checkSendablePath('/org/freedesktop/DBus', 'path')).toBe('/org/freedesktop/DBus');
  expect(names.checkSendableInterface('org.freedesktop.DBus', 'interface')).toBe(
    'org.freedesktop.DBus',
  );
});

it('the exported checks are false for all but strings, and work without the addon', async () => {
  const program = `
    const libdbus = require(${JSON.stringify(projectRoot)});
    const samples = {
      isBusName: 'a.b', isInterfaceName: 'a.b', isMemberName: 'a', isObjectPath: '/a', isSignature: 's',
    };
    for (const [name, text] of Object.entries(samples)) {
      const values = [text, [text], new String(text), undefined, null, 1, Symbol()];
      console.log(values.map((value) => +libdbus[name](value)).join(''));
    }
    console.log(libdbus.unescapePathElement(libdbus.escapePathElement('a.b')));`;
  const printed = await output(process.execPath, ['--no-addons', '-e', program]);
  expect(printed).toBe(`${'1000000\n'.repeat(5)}a.b\n`);
});
