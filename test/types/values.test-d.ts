import type { FileHandle } from 'node:fs/promises';
import { describe, expectTypeOf, it } from 'vitest';
import type { VariantDict, VariantInput } from '../../lib/values/type-parser.js';
import type {
  Input,
  Inputs,
  Result,
  ResultInput,
  Signature,
  SingleSignature,
  Value,
  Values,
} from '../../lib/values/types.js';
import type { UnixFd } from '../../lib/values/descriptors/unix-fd.js';
import { unwrap, Variant } from '../../lib/values/variant.js';

declare function append<S extends string>(signature: Signature<S>, ...values: Inputs<S>): S;
declare function read<S extends string>(signature: Signature<S>): Values<S>;
declare function call<S extends string = '', R extends string = string>(options: {
  signature?: Signature<S>;
  body?: Inputs<S>;
  returns?: Signature<R>;
}): Result<R>;
declare const dynamic: string;

type Twice<S extends string> = `${S}${S}`;
type Times32<S extends string> = Twice<Twice<Twice<Twice<Twice<S>>>>>;
type Times256<S extends string> = Twice<Twice<Twice<Times32<S>>>>;
type TooDeep = 'invalid signature: more than 32 levels of nesting';

describe('received types', () => {
  it('maps the basic types', () => {
    expectTypeOf<Values<'ynqiud'>>().toEqualTypeOf<
      [number, number, number, number, number, number]
    >();
    expectTypeOf<Values<'xtb'>>().toEqualTypeOf<[bigint, bigint, boolean]>();
    expectTypeOf<Values<'soghv'>>().toEqualTypeOf<[string, string, string, UnixFd, Variant]>();
    expectTypeOf<Values<''>>().toEqualTypeOf<[]>();
  });

  it('maps containers', () => {
    expectTypeOf<Value<'ay'>>().toEqualTypeOf<Buffer>();
    expectTypeOf<Value<'aay'>>().toEqualTypeOf<Buffer[]>();
    expectTypeOf<Value<'ab'>>().toEqualTypeOf<boolean[]>();
    expectTypeOf<Value<'a(s(ub))'>>().toEqualTypeOf<[string, [number, boolean]][]>();
    expectTypeOf<Value<'a{tv}'>>().toEqualTypeOf<Map<bigint, Variant>>();
    expectTypeOf<Value<'aa{bs}'>>().toEqualTypeOf<Map<boolean, string>[]>();
    expectTypeOf<Value<'a{oa{sa{sv}}}'>>().toEqualTypeOf<
      Record<string, Record<string, Record<string, Variant>>>
    >();
  });

  it('gives no result, one result or a tuple', () => {
    expectTypeOf<Result<''>>().toEqualTypeOf<undefined>();
    expectTypeOf<Result<'as'>>().toEqualTypeOf<string[]>();
    expectTypeOf<Result<'(s)'>>().toEqualTypeOf<[string]>();
    expectTypeOf<Result<'su'>>().toEqualTypeOf<[string, number]>();
    expectTypeOf<ResultInput<''>>().toEqualTypeOf<void>();
    expectTypeOf<ResultInput<'x'>>().toEqualTypeOf<bigint | number>();
    expectTypeOf<ResultInput<'su'>>().toEqualTypeOf<readonly [string, number]>();
  });

  it('knows nothing of a signature that is not a literal', () => {
    expectTypeOf(read(dynamic)).toEqualTypeOf<unknown[]>();
    expectTypeOf<Inputs<string>>().toEqualTypeOf<readonly unknown[]>();
    expectTypeOf<Value<string>>().toBeUnknown();
    expectTypeOf<Value<`a${string}`>>().toBeUnknown();
    expectTypeOf<Input<string>>().toBeUnknown();
    expectTypeOf<Result<string>>().toBeUnknown();
    expectTypeOf<ResultInput<string>>().toBeUnknown();
  });

  it('maps each member of a union', () => {
    expectTypeOf<Value<'s' | 'au'>>().toEqualTypeOf<string | number[]>();
  });
});

describe('accepted types', () => {
  it('takes whatever is received', () => {
    const signature = 'ybxhvayaayat(sv)a{sv}a{qv}a{bs}a{hs}a{oa{sa{sv}}}a{t(axah)}';
    append(signature, ...read(signature));
  });

  it('takes the other forms', () => {
    expectTypeOf<Input<'h'>>().toEqualTypeOf<UnixFd | FileHandle | number>();
    append('xt', 1, 1n);
    append('ayay', new Uint8Array(), [1]);
    append('aqat', new Uint16Array(), new BigUint64Array());
    append('as(su)', ['a'] as const, ['a', 1] as const);
    append('a{su}a{qs}a{bs}', new Map([['a', 1]]), { 1: 'a' }, { true: 'a' });
    append('vvvvv', 'a', true, new Uint8Array(), ['a'], { a: { b: new Variant('u', 1) } });
  });

  it('takes undefined as the value of an a{sv}, and nowhere else', () => {
    const title = undefined as string | undefined;
    append('a{sv}v', { title, nested: { title } }, { title });
    append('a{sa{sv}}a{sv}', { group: { title } }, new Map([['title', title]]));
    // @ts-expect-error another value type
    append('a{ss}', { title });
    // @ts-expect-error another key type
    append('a{uv}', { 1: title });
    // @ts-expect-error a whole dict
    append('a{sa{sv}}', { group: undefined });
    // @ts-expect-error a variant of its own
    append('v', title);
  });

  it('takes a VariantDict that was built up', () => {
    const options: VariantDict = {};
    options.modal = true;
    options.size = new Variant('u', 1);
    // @ts-expect-error a bare number
    options.size = 1;
    append('a{sv}v', options, options);
    expectTypeOf<Input<'v'>>().toEqualTypeOf<VariantInput>();
    expectTypeOf<Value<'a{sv}'>>().toExtend<VariantDict>();
  });

  it('refuses wrong values and counts', () => {
    // @ts-expect-error a string is not a number
    append('u', '1');
    // @ts-expect-error too few
    append('su', 'a');
    // @ts-expect-error too many
    append('s', 'a', 'b');
    // @ts-expect-error a short struct
    append('(su)', ['a']);
    // @ts-expect-error another element type
    append('aq', new Int16Array());
    // @ts-expect-error an array is not a dict
    append('a{us}', ['a']);
    // @ts-expect-error the key is not a number
    append('a{us}', { a: 'a' });
    // @ts-expect-error a bare number in a variant
    append('a{sv}', { a: 1 });
    // @ts-expect-error a look-alike is not a Variant
    append('v', { signature: 'u', value: 1 });
    // @ts-expect-error wrong at the bottom
    append('aaaaaa(a{sa{su}})', [[[[[[[{ a: { b: 'c' } }]]]]]]]);
  });
});

describe('signature literals', () => {
  it('infers the literal', () => {
    expectTypeOf(append('su', 'a', 1)).toEqualTypeOf<'su'>();
    expectTypeOf(call({ signature: 's', body: ['a'], returns: 'u' })).toEqualTypeOf<number>();
    expectTypeOf(call({})).toBeUnknown();
  });

  it('fails to compile an invalid one', () => {
    // @ts-expect-error unknown type
    read('z');
    // @ts-expect-error unclosed
    call({ returns: 'a{sv' });
  });

  it('says what is wrong', () => {
    expectTypeOf<Signature<'()'>>().toEqualTypeOf<'invalid signature: an empty struct'>();
    expectTypeOf<Signature<'(s'>>().toEqualTypeOf<'invalid signature: an unclosed ('>();
    expectTypeOf<Signature<'{ss}'>>().toEqualTypeOf<'invalid signature: a misplaced {'>();
    expectTypeOf<Signature<'(a{s)}'>>().toEqualTypeOf<'invalid signature: a misplaced )'>();
    expectTypeOf<
      Signature<'a' | 'a{vs}' | 'a{s}' | 'a{sss}' | '(a)'>
    >().toExtend<`invalid${string}`>();
    expectTypeOf<SingleSignature<'' | 'ss'>>().toExtend<`invalid${string}`>();
    expectTypeOf<SingleSignature<'a{sv}'>>().toEqualTypeOf<'a{sv}'>();
  });

  it("reaches the protocol's limits and stops there", () => {
    type Deepest = `${Times32<'a'>}${Times32<'('>}s${Times32<')'>}`;
    type Dicts = `${Times32<'a{s'>}s${Times32<'}'>}`;
    type Longest = Times256<'u'> extends `u${infer Rest}` ? Rest : never;
    expectTypeOf<Signature<Deepest>>().toEqualTypeOf<Deepest>();
    expectTypeOf<Signature<Dicts>>().toEqualTypeOf<Dicts>();
    expectTypeOf<Values<Longest>['length']>().toEqualTypeOf<255>();
    const deepest: Input<Deepest> = read('' as Deepest)[0];
    const dicts: Input<Dicts> = read('' as Dicts)[0];
    expectTypeOf([deepest, dicts]).items.not.toBeAny();

    expectTypeOf<Signature<`a${Deepest}`>>().toEqualTypeOf<TooDeep>();
    expectTypeOf<Signature<`(${Deepest})`>>().toEqualTypeOf<TooDeep>();
    expectTypeOf<Signature<`a{s${Dicts}}`>>().toEqualTypeOf<TooDeep>();
    expectTypeOf<
      Signature<`u${Longest}`>
    >().toEqualTypeOf<'invalid signature: longer than 255 bytes'>();
  });
});

describe('Variant', () => {
  it('types its value by its signature', () => {
    expectTypeOf((new Variant('ax', []) as Variant).read('ax')).toEqualTypeOf<bigint[]>();
    expectTypeOf(new Variant('u', 5).value).toEqualTypeOf<number>();
    expectTypeOf(new Variant('u', 5).signature).toEqualTypeOf<'u'>();
    expectTypeOf(new Variant(dynamic, 5).value).toBeUnknown();
    const variant = new Variant('a(sv)', [['a', new Variant('y', 1)]]);
    expectTypeOf(variant).toExtend<Variant>();
    expectTypeOf(variant).not.toExtend<Variant<'s'>>();
  });

  it('refuses a wrong value or signature', () => {
    // @ts-expect-error a string is not a number
    new Variant('u', 'x');
    // @ts-expect-error two types
    new Variant('uu', 1);
    // @ts-expect-error also where any Variant is expected
    append('a{sv}', { a: new Variant('u', 'x') });
  });

  it('is stripped by unwrap', () => {
    expectTypeOf(unwrap(new Variant('as', ['a']))).toEqualTypeOf<string[]>();
    expectTypeOf(unwrap({ a: new Variant('u', 1) })).toEqualTypeOf<{ a: number }>();
    expectTypeOf(unwrap(read('a{sv}a{uv}ayh'))).toEqualTypeOf<
      [Record<string, unknown>, Map<number, unknown>, Buffer, UnixFd]
    >();
    expectTypeOf(unwrap(read(dynamic)[0])).toBeUnknown();
  });
});

it('a descriptor that closes after it is sent is still a UnixFd', () => {
  const [descriptor] = read('h');
  expectTypeOf(descriptor.closeAfterSend()).toEqualTypeOf<UnixFd>();
  append('h', descriptor.closeAfterSend());
});
