import fc from 'fast-check';
import { parseSignature, parseSingleType, type TypeNode } from '../../lib/values/signature.js';
import { Variant } from '../../lib/values/variant.js';

const basicType = fc.constantFrom(...'ybnqiuxtdsog');

export function singleType(depth: number): fc.Arbitrary<string> {
  const leaf = fc.oneof(
    { arbitrary: basicType, weight: 5 },
    { arbitrary: fc.constant('v'), weight: 1 },
  );
  if (depth === 0) return leaf;
  const inner = singleType(depth - 1);
  return fc.oneof(
    leaf,
    leaf,
    inner.map((element) => `a${element}`),
    fc.array(inner, { minLength: 1, maxLength: 3 }).map((fields) => `(${fields.join('')})`),
    fc.tuple(basicType, inner).map(([key, value]) => `a{${key}${value}}`),
  );
}

/** Valid signatures of up to four complete types, made of every type but `h`. */
export const signatureArbitrary: fc.Arbitrary<string> = fc
  .array(singleType(3), { maxLength: 4 })
  .map((types) => types.join(''))
  .filter((signature) => signature.length <= 255);

const text = fc.oneof(
  fc.string(),
  fc.string({ minLength: 60, maxLength: 70 }),
  fc.string({ unit: 'binary' }).map((value) => value.replaceAll('\0', '')),
  fc.constantFrom('__proto__', 'constructor', '0', '\ufeffmark', '\ufffe\uffff', '\u007f\u0080'),
);

const BASIC_VALUES: Record<string, fc.Arbitrary<unknown>> = {
  y: fc.integer({ min: 0, max: 0xff }),
  b: fc.boolean(),
  n: fc.integer({ min: -0x8000, max: 0x7fff }),
  q: fc.integer({ min: 0, max: 0xffff }),
  i: fc.integer(),
  u: fc.integer({ min: 0, max: 0xffffffff }),
  x: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  t: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }),
  d: fc.double(),
  s: text,
  o: fc
    .array(fc.stringMatching(/^[A-Za-z0-9_]{1,8}$/), { maxLength: 4 })
    .map((elements) => `/${elements.join('/')}`),
  g: signatureArbitrary,
};

const bytes = fc.uint8Array({ maxLength: 100, size: 'max' }).map((array) => Buffer.from(array));
const variantType = singleType(2);
const FEW = { maxLength: 3 };

/** Values of a type in the form in which they are received, with up to `variants` nested variants. */
export function valueArbitrary(type: TypeNode, variants = 3): fc.Arbitrary<unknown> {
  const of = (child: TypeNode) => valueArbitrary(child, variants);
  if (type.code === 'v') {
    return (variants > 1 ? variantType : basicType).chain((signature) =>
      valueArbitrary(parseSingleType(signature), variants - 1).map(
        (value) => new Variant(signature, value),
      ),
    );
  }
  if (type.code === '(' || type.code === '{') return fc.tuple(...type.children.map(of));
  if (type.code !== 'a') {
    const basic = BASIC_VALUES[type.code];
    if (!basic) throw new Error(`there are no arbitrary values of type ${type.code}`);
    return basic;
  }

  const element = type.children[0]!;
  if (element.code === 'y') return bytes;
  const elements = fc.array(of(element), FEW);
  if (element.code !== '{') return elements;
  const entries = elements as fc.Arbitrary<[string, unknown][]>;
  return 'sog'.includes(element.children[0]!.code)
    ? entries.map((pairs) => Object.fromEntries(pairs))
    : entries.map((pairs) => new Map(pairs));
}

/** A signature and values for it, in the form in which they are received. */
export const bodyArbitrary: fc.Arbitrary<{ signature: string; body: unknown[] }> =
  signatureArbitrary.chain((signature) =>
    fc
      .tuple(...parseSignature(signature).map((type) => valueArbitrary(type)))
      .map((body) => ({ signature, body })),
  );
