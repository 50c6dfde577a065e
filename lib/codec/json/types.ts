import type { IsDynamic } from '../../values/type-parser.js';
import type { Value } from '../../values/types.js';
import type { UnixFd } from '../../values/descriptors/unix-fd.js';
import type { Variant } from '../../values/variant.js';

/**
 * Rewrites a signature: `x` and `t` become `s`, and `d` becomes `x`, so that `Plain` can tell a
 * double from the other numbers.
 */
type Respelled<S extends string, Done extends string = ''> = S extends `${infer C}${infer Rest}`
  ? Respelled<Rest, `${Done}${C extends 'x' | 't' ? 's' : C extends 'd' ? 'x' : C}`>
  : Done;

type Plain<T> = T extends bigint
  ? number | 'NaN' | 'Infinity' | '-Infinity' | '-0'
  : T extends string | number | boolean
    ? T
    : T extends UnixFd
      ? never
      : T extends Variant
        ? { signature: string; value: unknown }
        : T extends Uint8Array
          ? number[]
          : T extends Map<unknown, infer V>
            ? Record<string, Plain<V>>
            : { [K in keyof T]: Plain<T[K]> };

/** What `toJson` returns for one complete type. */
export type JsonOf<S extends string> = S extends unknown
  ? IsDynamic<S> extends true
    ? unknown
    : Plain<Value<Respelled<S>>>
  : never;
