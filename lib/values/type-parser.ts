// The signature parser of signature.ts again, as types for the compiler. It is a stack machine
// whose every step is a tail call: recursive descent would pass the compiler's depth limit long
// before the protocol's. Nothing here may test for `undefined`, which extends every type when
// `strict` is off.

import type { FileHandle } from 'node:fs/promises';
import type { UnixFd } from './descriptors/unix-fd.js';
import type { Variant } from './variant.js';

/** What may be sent as a `v`. A number needs a `Variant`, which says what type it has. */
export type VariantInput =
  | Variant
  | string
  | boolean
  | Uint8Array
  | readonly string[]
  | { readonly [key: string]: VariantInput | undefined };

/** An `a{sv}` to build up key by key. A key whose value is `undefined` is not sent. */
export type VariantDict = Record<string, VariantInput | undefined>;

interface Received {
  y: number;
  n: number;
  q: number;
  i: number;
  u: number;
  d: number;
  x: bigint;
  t: bigint;
  b: boolean;
  s: string;
  o: string;
  g: string;
  h: UnixFd;
  v: Variant;
}

interface Accepted extends Omit<Received, 'x' | 't' | 'h' | 'v'> {
  x: bigint | number;
  t: bigint | number;
  h: UnixFd | FileHandle | number;
  v: VariantInput;
}

interface TypedArrays {
  y: Uint8Array;
  n: Int16Array;
  q: Uint16Array;
  i: Int32Array;
  u: Uint32Array;
  x: BigInt64Array;
  t: BigUint64Array;
  d: Float64Array;
}

type BasicCode = Exclude<keyof Received, 'v'>;
type TextCode = 's' | 'o' | 'g';

type ReceivedDict<Code, K, V> = Code extends TextCode ? Record<string, V> : Map<K, V>;

type AcceptedDict<Code, K, V> =
  | ReadonlyMap<K, V>
  | (Code extends TextCode
      ? { readonly [key: string]: V }
      : Code extends 'b'
        ? { readonly true?: V; readonly false?: V }
        : // `length` keeps arrays and strings out.
          { readonly [key: number]: V; readonly length?: never });

type ReceivedArray<Code, T> = Code extends 'y' ? Buffer : T[];

type AcceptedArray<Code, T> =
  readonly T[] | (Code extends keyof TypedArrays ? TypedArrays[Code] : never);

/** An open container (or the whole signature), the types that it has so far, and its parent. */
interface Frame {
  opener: '' | 'a' | '(' | 'a{';
  codes: string[];
  received: unknown[];
  accepted: unknown[];
  parent: unknown;
}

type Open<Opener, Parent> = {
  opener: Opener;
  codes: [];
  received: [];
  accepted: [];
  parent: Parent;
};

/** Adds a complete type to a frame, which completes every array that was waiting for it. */
type Add<F, Code, R, A> = F extends Frame
  ? F['opener'] extends 'a'
    ? Add<F['parent'], 'a', ReceivedArray<Code, R>, AcceptedArray<Code, A>>
    : {
        opener: F['opener'];
        codes: [...F['codes'], Code];
        received: [...F['received'], R];
        accepted: [...F['accepted'], A];
        parent: F['parent'];
      }
  : never;

type CloseStruct<F extends Frame> = F['codes'] extends []
  ? 'an empty struct'
  : Add<F['parent'], '(', F['received'], Readonly<F['accepted']>>;

type Omissible<Codes, T> = Codes extends ['s', 'v'] ? T | undefined : T;

type CloseDict<F extends Frame> = F['codes'] extends [infer Key, string]
  ? Key extends BasicCode
    ? Add<
        F['parent'],
        'a',
        ReceivedDict<Key, Received[Key], F['received'][1]>,
        AcceptedDict<Key, Accepted[Key], Omissible<F['codes'], F['accepted'][1]>>
      >
    : 'a dict key that is not a basic type'
  : 'a dict entry that is not one key and one value';

/** The frame after one more character, or the reason to stop. */
type Step<F extends Frame, C extends string> = C extends keyof Received
  ? Add<F, C, Received[C], Accepted[C]>
  : C extends 'a' | '('
    ? Open<C, F>
    : [F['opener'], C] extends ['a', '{']
      ? Open<'a{', F['parent']>
      : [F['opener'], C] extends ['(', ')']
        ? CloseStruct<F>
        : [F['opener'], C] extends ['a{', '}']
          ? CloseDict<F>
          : C extends '{' | ')' | '}'
            ? `a misplaced ${C}`
            : `unknown type ${C}`;

type Finish<F extends Frame> = F['opener'] extends ''
  ? { received: F['received']; accepted: F['accepted'] }
  : F['opener'] extends 'a'
    ? 'an array with no element type'
    : `an unclosed ${F['opener']}`;

type Run<S extends string, F> = F extends Frame
  ? S extends `${infer C}${infer Rest}`
    ? Run<Rest, Step<F, C>>
    : Finish<F>
  : F;

type Pop<T extends 0[]> = T extends [0, ...infer Rest extends 0[]] ? Rest : [];

/** The limit on length or nesting that a signature passes, or `false`. */
type PassedLimit<
  S extends string,
  Length extends 0[] = [],
  Arrays extends 0[] = [],
  Structs extends 0[] = [],
  Dicts extends 0[] = [],
> = Length['length'] extends 256
  ? 'longer than 255 bytes'
  : 33 extends Arrays['length'] | Structs['length'] | Dicts['length']
    ? 'more than 32 levels of nesting'
    : S extends `${infer C}${infer Rest}`
      ? PassedLimit<
          Rest,
          [...Length, 0],
          C extends 'a' ? [...Arrays, 0] : [],
          C extends '(' ? [...Structs, 0] : C extends ')' ? Pop<Structs> : Structs,
          C extends '{' ? [...Dicts, 0] : C extends '}' ? Pop<Dicts> : Dicts
        >
      : false;

/** True for `string` and for patterns such as `a${string}`, whose records have no required key. */
export type IsDynamic<S extends string> =
  Record<never, never> extends Record<`_${S}`, 0> ? true : false;

/** `{ received, accepted }`, two tuples, for a valid literal; otherwise the reason, as a string. */
export type Parse<S extends string> =
  PassedLimit<S> extends infer Reason extends string ? Reason : Run<S, Open<'', unknown>>;
