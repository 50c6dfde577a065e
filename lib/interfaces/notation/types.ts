import type { OptionalMark } from '../../description/description.js';
import type { InterfaceDescription } from '../../index.js';

type Lines = Readonly<Record<string, string>>;

/**
 * The members of an interface, one line each. A spec for `defineInterface` is several times as long,
 * and the package would carry it twice: as code and as declarations.
 *
 * The names of a struct's fields follow its type, in braces: `a(uo) {uid path}`. Those of a struct
 * within it follow the name of their field: `(b(os)) {valid playlist{id name}}`.
 *
 * A method or property that joins a released interface gets the flag `optional`. An export may leave
 * it out, so a program that exports the interface keeps working.
 */
export interface Notation {
  /** `'name: s, mode: s -> job: o'`. `[noReply]` may follow. */
  readonly methods?: Lines;
  /** `'id: u, reason: u'`. */
  readonly signals?: Lines;
  /**
   * `'as'`, or with flags `'s [readwrite, silent]'`. `const`, `invalidates` and `silent` are an
   * `emitsChanged` of `'const'`, `'invalidates'` and `false`.
   */
  readonly properties?: Lines;
}

type WithoutFlags<Line> = Line extends `${infer Rest} [${string}`
  ? Rest
  : Line extends `[${string}`
    ? ''
    : Line;

type WithoutFields<Type> = Type extends `${infer Bare} {${string}` ? Bare : Type;

type SignatureOf<List> = List extends `${string}: ${infer Type}, ${infer Rest}`
  ? `${WithoutFields<Type> & string}${SignatureOf<Rest>}`
  : List extends `${string}: ${infer Type}`
    ? WithoutFields<Type>
    : '';

type MethodOf<Line> = Line extends `${infer In} -> ${infer Out}`
  ? { in: SignatureOf<In>; out: SignatureOf<Out> }
  : Line extends `-> ${infer Out}`
    ? { out: SignatureOf<Out> }
    : { in: SignatureOf<Line> };

type AccessOf<Line> = Line extends `${string}readwrite${string}` ? 'readwrite' : 'read';

type MarkOf<Line> = Line extends `${string}[${string}optional${string}` ? OptionalMark : unknown;

type MemberOf<Kind, Line> = Kind extends 'methods'
  ? MethodOf<WithoutFlags<Line>> & MarkOf<Line>
  : Kind extends 'signals'
    ? { args: SignatureOf<Line> }
    : { type: WithoutFields<WithoutFlags<Line>>; access: AccessOf<Line> } & MarkOf<Line>;

/** The description that a `Notation` stands for. The build fills in `Labels` in the declarations. */
export type Described<Members, Labels = unknown> = InterfaceDescription<
  {
    [Kind in keyof Members]: { [Name in keyof Members[Kind]]: MemberOf<Kind, Members[Kind][Name]> };
  },
  Labels
>;
