import type { IsDynamic, Parse } from './type-parser.js';

/** The values received for a signature, as a tuple: `Values<'sau'>` is `[string, number[]]`. */
export type Values<S extends string> = S extends unknown
  ? IsDynamic<S> extends true
    ? unknown[]
    : Parse<S> extends { received: infer T extends unknown[] }
      ? T
      : never
  : never;

/** The values accepted for a signature, as a tuple. It takes everything that `Values` gives. */
export type Inputs<S extends string> = S extends unknown
  ? IsDynamic<S> extends true
    ? readonly unknown[]
    : Parse<S> extends { accepted: infer T extends unknown[] }
      ? readonly [...T]
      : never
  : never;

type Only<T> = T extends readonly [infer One] ? One : unknown[] extends T ? unknown : never;

/** The value received for one complete type: `Value<'a{sv}'>` is `Record<string, Variant>`. */
export type Value<S extends string> = Only<Values<S>>;

/** The value accepted for one complete type: `Input<'x'>` is `bigint | number`. */
export type Input<S extends string> = Only<Inputs<S>>;

type Collapse<T, None> = T extends readonly []
  ? None
  : T extends readonly [infer One]
    ? One
    : unknown[] extends T
      ? unknown
      : T;

/** What a call gives: `undefined` for no results, the value for one, a tuple for several. */
export type Result<S extends string> = Collapse<Values<S>, undefined>;

/** What a handler returns: nothing for no results, the value for one, a tuple for several. */
export type ResultInput<S extends string> = Collapse<Inputs<S>, void>;

/**
 * `S` if it is a valid signature or is known only at run time; otherwise the text of an error. A
 * parameter of this type infers `S` from a literal, and fails to compile for an invalid one.
 */
export type Signature<S extends string> = S extends unknown
  ? IsDynamic<S> extends true
    ? S
    : Parse<S> extends infer Reason extends string
      ? `invalid signature: ${Reason}`
      : S
  : never;

/** Like `Signature`, for exactly one complete type. */
export type SingleSignature<S extends string> = S extends unknown
  ? IsDynamic<S> extends true
    ? S
    : Parse<S> extends infer Reason extends string
      ? `invalid signature: ${Reason}`
      : Parse<S> extends { received: [unknown] }
        ? S
        : 'invalid signature: expected a single complete type'
  : never;
