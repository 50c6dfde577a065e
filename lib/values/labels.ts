// An editor shows the labels of a tuple as the names of arguments and fields. The compiler cannot
// make a label from a string, but a type that maps over a labelled tuple keeps its labels.

/**
 * Joins a signature, as in `'sa(uo)' & Labelled<'sa(uo)', [seat: 0, users: [uid: 0, path: 0]]>`. An
 * element of `Labels` is a tuple where the value is a struct or holds structs.
 */
export interface Labelled<S, Labels> {
  readonly signature: S;
  readonly labels: Labels;
}

/** The signature alone, which the parser can take apart. */
export type Unlabelled<S extends string> =
  S extends Labelled<infer Text extends string, unknown> ? Text : S;

/** The tuple `T`, with the labels that `S` has. */
export type WithLabelsOf<S, T extends unknown[]> =
  S extends Labelled<unknown, infer Labels> ? Fields<Labels, T> : T;

type Fields<Labels, T extends readonly unknown[]> = Labels extends { length: T['length'] }
  ? Relabel<Labels, T>
  : T;

type Relabel<Labels, T> = { [Index in keyof Labels]: Inside<Labels[Index], T[Index & keyof T]> };

type Inside<Labels, T> = [Labels] extends [[unknown, ...unknown[]]] ? Structs<Labels, T> : T;

/** Labels the structs that `T` is, or has in arrays and in dicts with text keys. */
type Structs<Labels, T> = T extends readonly [unknown, ...unknown[]]
  ? T extends unknown[]
    ? Fields<Labels, T>
    : Readonly<Fields<Labels, T>>
  : T extends readonly (infer Element)[]
    ? T extends unknown[]
      ? Structs<Labels, Element>[]
      : readonly Structs<Labels, Element>[]
    : string extends keyof T
      ? { [Key in keyof T]: Structs<Labels, T[Key]> }
      : T;
