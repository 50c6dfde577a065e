// The signatures of a description's members, joined by the labels that the description has for them.
import type { Labelled } from '../values/labels.js';
import type { InterfaceDescription } from './description.js';

/** The fields of members that hold a signature. */
type SignatureField = 'in' | 'out' | 'args' | 'type';

/**
 * The labels in a generated module, by field and then by member. The module is JavaScript too, which
 * has no labelled tuples, so they are the parameters of functions. An overload's key is `Name(in)`.
 */
export type GeneratedLabels = {
  readonly [Field in SignatureField]?: Readonly<Record<string, (...labels: 0[]) => unknown>>;
};

type WithoutMark<D> = D extends infer Whole & { readonly partial: true } ? Whole : D;

// No field has the labels, so they never decide whether one description may stand for another.
type LabelsOf<D> =
  WithoutMark<D> extends InterfaceDescription<infer _Spec, infer Labels> ? Labels : unknown;

/** Chooses by whether the compiler knows the description by a name, as it does a ready-made one. */
export type IfNamed<D extends InterfaceDescription, Then, Else> = 'named' extends keyof LabelsOf<D>
  ? Then
  : Else;

/**
 * Joins an alias of member names, such as `SignalName<D>`. Errors then show that alias if `D` has a
 * name. Otherwise they list the members, since the alias would spell out the whole description.
 */
export type Briefly<D extends InterfaceDescription> = IfNamed<D, unknown, string>;

// In a JavaScript file, the compiler takes parameters to be optional.
type Tuple<Labels> = Labels extends (...labels: infer List) => unknown ? Required<List> : Labels;

type LabelsAt<Labels, Field, Key, S> = Field extends keyof Labels
  ? Key extends keyof Labels[Field]
    ? Labelled<S, Tuple<Labels[Field][Key]>>
    : unknown
  : unknown;

/** `S`, with the labels that the description has under `Field` and `Key`, if any. */
export type Labelling<
  D extends InterfaceDescription,
  Field extends SignatureField,
  Key,
  S extends string,
> = S & LabelsAt<LabelsOf<D>, Field, Key, S>;

/** The signature of a method's arguments. */
export type InOf<D extends InterfaceDescription, Name extends keyof D['methods']> = Labelling<
  D,
  'in',
  Name,
  D['methods'][Name]['in']
>;

/** The signature of a method's results. */
export type OutOf<D extends InterfaceDescription, Name extends keyof D['methods']> = Labelling<
  D,
  'out',
  Name,
  D['methods'][Name]['out']
>;

/** The signature of a signal's arguments. */
export type ArgsOf<D extends InterfaceDescription, Name extends keyof D['signals']> = Labelling<
  D,
  'args',
  Name,
  D['signals'][Name]['args']
>;

/** The signature of a property. */
export type TypeOf<D extends InterfaceDescription, Name extends keyof D['properties']> = Labelling<
  D,
  'type',
  Name,
  D['properties'][Name]['type']
>;
