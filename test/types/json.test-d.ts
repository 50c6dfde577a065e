import { describe, expectTypeOf, it } from 'vitest';
import { fromJson, toJson } from '../../lib/codec/json/json.js';
import type { Variant } from '../../lib/values/variant.js';

type Double = number | 'NaN' | 'Infinity' | '-Infinity' | '-0';
type JsonVariant = { signature: string; value: unknown };
declare const dynamic: string;

describe('toJson', () => {
  it('gives the plain form of the type', () => {
    expectTypeOf(toJson('t', 5)).toEqualTypeOf<string>();
    expectTypeOf(toJson('(udbay)', [1, 1, true, []])).toEqualTypeOf<
      [number, Double, boolean, number[]]
    >();
    expectTypeOf(toJson('a{qv}', {})).toEqualTypeOf<Record<string, JsonVariant>>();
    expectTypeOf(toJson('a{dax}', {})).toEqualTypeOf<Record<string, string[]>>();
    expectTypeOf(toJson('a{sad}', {})).toEqualTypeOf<Record<string, Double[]>>();
    expectTypeOf(toJson(dynamic, 1)).toEqualTypeOf<unknown>();
  });

  it('checks the signature and the value', () => {
    // @ts-expect-error: not a number
    toJson('u', 'one');
    // @ts-expect-error: two types
    toJson('ss', ['a', 'b']);
  });
});

describe('fromJson', () => {
  it('gives the received form of the type', () => {
    expectTypeOf(fromJson('a{qv}', {})).toEqualTypeOf<Map<number, Variant>>();
    expectTypeOf(fromJson('(tay)', [])).toEqualTypeOf<[bigint, Buffer]>();
    expectTypeOf(fromJson(dynamic, 1)).toEqualTypeOf<unknown>();
    // @ts-expect-error: not a signature
    fromJson('a', []);
  });
});
