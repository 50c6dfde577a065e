import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { unwrap, Variant } from '../../lib/values/variant.js';
import { roundTrip, thrownBy } from '../harness/codec.js';

describe('Variant', () => {
  it('gives its value only for its own signature', () => {
    const variant: Variant = new Variant('n', -60);
    expect(variant.read('n')).toBe(-60);
    expect(thrownBy(() => variant.read('u'))).toMatchObject({
      code: 'ERR_DBUS_SIGNATURE_MISMATCH',
      message: 'expected the signature "u", and the variant has "n"',
    });
    expect(thrownBy(() => variant.read('nn'))).toMatchObject({
      code: 'ERR_DBUS_INVALID_SIGNATURE',
    });
  });

  it('refuses a signature that is not one complete type', () => {
    for (const signature of ['', 'uu', 'a', '{sv}', undefined]) {
      const error = thrownBy(() => new Variant(signature as string, 1));
      expect(error.code).toBe('ERR_DBUS_INVALID_SIGNATURE');
    }
  });

  it('is the same thing whether made or received', () => {
    const made = new Variant('u', 5);
    const received = roundTrip('v', made);
    expect(received).toStrictEqual(made);
    expect(received).toBeInstanceOf(Variant);
    expect(inspect(made)).toBe("Variant { signature: 'u', value: 5 }");
    expect(inspect(received)).toBe(inspect(made));
  });
});

describe('unwrap', () => {
  it('strips variants at every depth and leaves the original alone', () => {
    const bytes = Buffer.of(1);
    const inner = new Variant('a{qv}', new Map([[1, new Variant('v', new Variant('ay', bytes))]]));
    const original = { list: [inner, 'text'] };
    const stripped = unwrap(original);
    expect(stripped).toStrictEqual({ list: [new Map([[1, bytes]]), 'text'] });
    expect((stripped.list[0] as Map<number, Buffer>).get(1)).toBe(bytes);
    expect(original.list[0]).toBe(inner);
  });

  it('keeps __proto__ as an ordinary key', () => {
    const stripped = unwrap({ ['__proto__']: new Variant('a{sv}', { polluted: true }) });
    expect(Object.entries(stripped)).toEqual([['__proto__', { polluted: true }]]);
    expect(Object.getPrototypeOf(stripped)).toBe(Object.prototype);
  });

  it('copies a cycle as a cycle', () => {
    const cyclic: Record<string, Variant> = {};
    cyclic.self = new Variant('a{sv}', cyclic);
    const stripped = unwrap(cyclic);
    expect(stripped.self).toBe(stripped);
  });
});
