import type { Signature, SingleSignature, Values } from '../values/types.js';
import type {
  InterfaceSpec,
  MethodSpec,
  OptionalMark,
  PropertySpec,
  SignalSpec,
} from './description.js';

// A spec must be assignable to its checked form. That form has a sentence in place of each wrong
// field, which the compiler then quotes at that very field.

/** The type that the compiler checks the argument of `defineInterface` against. */
export type CheckedSpec<Spec> = InterfaceSpec & {
  readonly [Key in keyof Spec]: Key extends keyof MemberSpecs
    ? CheckedTable<Spec[Key], MemberSpecs[Key]>
    : KnownKey<Key, InterfaceSpec & Mark<Spec>>;
};

/** Allows `partial: true` in a spec that was spread from a partial description. */
type Mark<Spec> = keyof InterfaceSpec extends keyof Spec ? { partial: true } : unknown;

interface MemberSpecs {
  methods: MethodSpec & Partial<OptionalMark>;
  signals: SignalSpec;
  properties: PropertySpec & Partial<OptionalMark>;
}

interface SignatureOfNames {
  inNames: 'in';
  outNames: 'out';
  argNames: 'args';
}

type KnownKey<Key, Shape> = Key extends keyof Shape ? unknown : `unknown key: ${Key & string}`;

type CheckedTable<Table, Shape> = {
  readonly [Name in keyof Table]: CheckedMember<Table[Name], Shape>;
};

type CheckedMember<Member, Shape> = {
  readonly [Key in keyof Member]: Key extends keyof Shape
    ? Member[Key] extends Shape[Key]
      ? Key extends 'overloads'
        ? CheckedTable<Member[Key], Omit<Shape, Key>>
        : CheckedField<Member, Key>
      : Shape[Key]
    : KnownKey<Key, Shape>;
};

type CheckedField<Member, Key extends keyof Member> = Key extends 'in' | 'out' | 'args'
  ? Signature<Extract<Member[Key], string>> | undefined
  : Key extends 'type'
    ? SingleSignature<Extract<Member[Key], string>>
    : Key extends keyof SignatureOfNames
      ? CheckedNames<Member[Key], SignatureAt<Member, SignatureOfNames[Key]>>
      : unknown;

type SignatureAt<Member, Key> = Key extends keyof Member ? Extract<Member[Key], string> : '';

type CheckedNames<Names, S extends string> = Names extends { length: infer Given extends number }
  ? [Values<S>] extends [never]
    ? unknown
    : number extends Given
      ? unknown
      : Given extends Values<S>['length']
        ? unknown
        : `expected one name for each type of '${S}', got ${Given}`
  : unknown;
