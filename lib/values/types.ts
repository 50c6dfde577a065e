import type { Unlabelled, WithLabelsOf } from './labels.js';
import type { IsDynamic, Parse } from './type-parser.js';

// Each of the six types below starts with `infer`. That lets code which is generic in a description
// take, say, the `Inputs` of a signature for those of the same signature with labels.

type Parsed<S extends string, Side extends 'received' | 'accepted'> =
  Parse<Unlabelled<S>> extends Record<Side, infer T extends unknown[]>
    ? WithLabelsOf<S, T> extends infer Tuple extends unknown[]
      ? Tuple
      : never
    : never;

/** The values received for a signature, as a tuple: `Values<'sau'>` is `[string, number[]]`. */
export type Values<S extends string> = S extends infer Each extends string
  ? IsDynamic<Unlabelled<Each>> extends true
    ? unknown[]
    : Parsed<Each, 'received'>
  : never;

/** The values accepted for a signature, as a tuple. It takes everything in `Values`. */
export type Inputs<S extends string> = S extends infer Each extends string
  ? IsDynamic<Unlabelled<Each>> extends true
    ? readonly unknown[]
    : Readonly<Parsed<Each, 'accepted'>>
  : never;

type Only<T> = T extends readonly [infer One] ? One : unknown[] extends T ? unknown : never;

/** The value received for one complete type: `Value<'a{sv}'>` is `Record<string, Variant>`. */
export type Value<S extends string> = S extends infer Each extends string
  ? Only<Values<Each>>
  : never;

/** The value accepted for one complete type: `Input<'x'>` is `bigint | number`. */
export type Input<S extends string> = S extends infer Each extends string
  ? Only<Inputs<Each>>
  : never;

type Collapse<T, None> = T extends readonly []
  ? None
  : T extends readonly [infer One]
    ? One
    : unknown[] extends T
      ? unknown
      : T;

/** What a call returns: `undefined` for no results, the value for one, a tuple for several. */
export type Result<S extends string> = S extends infer Each extends string
  ? Collapse<Values<Each>, undefined>
  : never;

/** What a handler returns: nothing for no results, the value for one, a tuple for several. */
export type ResultInput<S extends string> = S extends infer Each extends string
  ? Collapse<Inputs<Each>, void>
  : never;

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
