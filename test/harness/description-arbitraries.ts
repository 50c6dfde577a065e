import fc from 'fast-check';
import { describeInterface } from '../../lib/description/define.js';
import { isXmlText } from '../../lib/description/fields.js';
import { parseSignature } from '../../lib/values/signature.js';
import { signatureArbitrary } from './arbitraries.js';

const AWKWARD = ['__proto__', 'constructor', 'toString'];
const FRAGMENTS = [...`<>&"'\\\t\n\r é€😀\u2028\u0085\u202e`, '&amp;', ']]>', '*/', '${a}', '\r\n'];

const text = fc
  .oneof(
    fc.string(),
    fc.string({ unit: 'binary' }),
    fc.string({ unit: fc.constantFrom(...FRAGMENTS) }),
    fc.constantFrom(...AWKWARD),
  )
  .filter(isXmlText);
const identifier = fc.oneof(fc.stringMatching(/^[A-Za-z_]\w{0,8}$/), fc.constantFrom(...AWKWARD));
const propertyName = fc.oneof(
  identifier,
  text.filter((name) => /^[^\s\p{Cc}]+$/u.test(name)),
);

const table = (key: fc.Arbitrary<string>, value: fc.Arbitrary<unknown>) =>
  fc.array(fc.tuple(key, value), { maxLength: 3 }).map(Object.fromEntries);
const common = { deprecated: fc.boolean(), annotations: table(text.filter(Boolean), text) };

const argumentList = signatureArbitrary.chain((signature) =>
  fc.tuple(fc.constant(signature), fc.tuple(...parseSignature(signature).map(() => text))),
);

const method = fc
  .record({ input: argumentList, output: argumentList, noReply: fc.boolean(), ...common })
  .map(({ input, output, noReply, ...rest }) => ({
    in: input[0],
    inNames: input[1],
    ...(noReply ? { noReply } : { out: output[0], outNames: output[1] }),
    ...rest,
  }));

const signal = fc
  .record({ list: argumentList, ...common })
  .map(({ list: [args, argNames], ...rest }) => ({ args, argNames, ...rest }));

const property = fc.record({
  type: signatureArbitrary.map((signature) => parseSignature(signature)[0]?.signature ?? 'h'),
  access: fc.constantFrom('read', 'write', 'readwrite'),
  emitsChanged: fc.constantFrom(true, false, 'invalidates', 'const'),
  ...common,
});

export const descriptionArbitrary = fc
  .tuple(
    fc.array(identifier, { minLength: 2, maxLength: 4 }),
    fc.record({
      methods: table(identifier, method),
      signals: table(identifier, signal),
      properties: table(propertyName, property),
      ...common,
    }),
  )
  .map(([parts, spec]) => describeInterface(parts.join('.'), spec));

/** Descriptions with distinct names. */
export const descriptionsArbitrary = fc.uniqueArray(descriptionArbitrary, {
  selector: ({ name }) => name,
  minLength: 1,
  maxLength: 4,
});

/** Plain data that `toEqual` compares in full, even where a key is `__proto__` or `constructor`. */
export function flatten(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return Object.entries(value)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, entry]) => [key, flatten(entry)]);
}
