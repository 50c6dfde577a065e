/** Annotations by name, other than the standard ones, which have fields of their own. */
export type Annotations = Readonly<Record<string, string>>;

/** What clients may do with a property. */
export type PropertyAccess = 'read' | 'write' | 'readwrite';

/**
 * How a change is emitted in `PropertiesChanged`: with its value (`true`), by name only
 * (`'invalidates'`), not at all (`false`), or never because it cannot change (`'const'`).
 */
export type EmitsChanged = boolean | 'invalidates' | 'const';

/** The fields that an interface and each of its members may have. */
export interface AnnotatedSpec {
  /** Sets the `org.freedesktop.DBus.Deprecated` annotation. */
  readonly deprecated?: boolean;
  /** Annotations other than the standard ones. */
  readonly annotations?: Annotations;
}

/** One way to call a method. */
export interface OverloadSpec extends AnnotatedSpec {
  /** The signature of the arguments. None by default. */
  readonly in?: string;
  /** The signature of the results. None by default. */
  readonly out?: string;
  /** One name for each argument. `''` leaves one unnamed. */
  readonly inNames?: readonly string[];
  /** One name for each result. `''` leaves one unnamed. */
  readonly outNames?: readonly string[];
  /** Callers expect no reply. Such a method has no results. */
  readonly noReply?: boolean;
}

/** A method, as given to `defineInterface`. */
export interface MethodSpec extends OverloadSpec {
  /**
   * Further forms of the method, each with other arguments, as Qt services have them. A proxy calls
   * the first form that its arguments fit. A service serves and lists only the main form.
   */
  readonly overloads?: readonly OverloadSpec[];
}

/** One form in which a signal is sent. */
export interface SignalOverloadSpec extends AnnotatedSpec {
  /** The signature of the arguments. None by default. */
  readonly args?: string;
  /** One name for each argument. `''` leaves one unnamed. */
  readonly argNames?: readonly string[];
}

/** A signal, as given to `defineInterface`. */
export interface SignalSpec extends SignalOverloadSpec {
  /**
   * Further forms of the signal, each with other arguments, as Qt services have them. A listener
   * receives every form. A service emits and lists only the main form.
   */
  readonly overloads?: readonly SignalOverloadSpec[];
}

/** A property, as given to `defineInterface`. */
export interface PropertySpec extends AnnotatedSpec {
  /** The signature of the value: one complete type. */
  readonly type: string;
  /** `'read'` by default. */
  readonly access?: PropertyAccess;
  /** Whether a change emits `PropertiesChanged`, and with the value or not. `true` by default. */
  readonly emitsChanged?: EmitsChanged;
}

/** The members of an interface, as given to `defineInterface`. */
export interface InterfaceSpec extends AnnotatedSpec {
  /** The methods, by name. */
  readonly methods?: Readonly<Record<string, MethodSpec>>;
  /** The signals, by name. */
  readonly signals?: Readonly<Record<string, SignalSpec>>;
  /** The properties, by name. */
  readonly properties?: Readonly<Record<string, PropertySpec>>;
}

/** A method of a description: a `MethodSpec` with every default filled in. */
export interface MethodDescription<
  In extends string = string,
  Out extends string = string,
> extends Required<OverloadSpec> {
  readonly in: In;
  readonly out: Out;
  /** The further forms of the method. Absent if it has none. */
  readonly overloads?: readonly Omit<MethodDescription, 'overloads'>[];
}

/** A signal of a description: a `SignalSpec` with every default filled in. */
export interface SignalDescription<
  Args extends string = string,
> extends Required<SignalOverloadSpec> {
  readonly args: Args;
  /** The further forms of the signal. Absent if it has none. */
  readonly overloads?: readonly Omit<SignalDescription, 'overloads'>[];
}

/** A property of a description: a `PropertySpec` with every default filled in. */
export interface PropertyDescription<
  Type extends string = string,
  Access extends PropertyAccess = PropertyAccess,
> extends Required<PropertySpec> {
  readonly type: Type;
  readonly access: Access;
}

/** On a method or property that a ready-made description has gained. An export may leave it out. */
export interface OptionalMark {
  readonly optional: true;
}

/** The type of `Owner[Key]`, with `Default` wherever it may be left out. */
type Field<Owner, Key extends string, Bound, Default extends Bound> = Key extends keyof Owner
  ? Extract<Owner[Key], Bound> | ([Owner[Key]] extends [Bound] ? never : Default)
  : Default;

type Table<Spec, Key extends string> = Key extends keyof Spec
  ? NonNullable<Spec[Key]>
  : Record<never, never>;

// The compiler works out every member of a description again on each edit of a program that uses it.
// So the usual shapes come first: they take far fewer steps than `Field`.

type Form<Spec> = Spec extends WithIn
  ? Spec extends WithOut
    ? MethodDescription<Spec['in'], Spec['out']>
    : MethodDescription<Spec['in'], Field<Spec, 'out', string, ''>>
  : MethodDescription<Field<Spec, 'in', string, ''>, Field<Spec, 'out', string, ''>>;

type WithIn = { in: string };
type WithOut = { out: string };
type WithAccess = { type: string; access: PropertyAccess };

type Property<Spec> = Spec extends WithAccess
  ? PropertyDescription<Spec['type'], Spec['access']>
  : PropertyDescription<
      Field<Spec, 'type', string, never>,
      Field<Spec, 'access', PropertyAccess, 'read'>
    >;

interface Overloaded<
  In extends string,
  Out extends string,
  Forms extends readonly MethodDescription[],
> extends MethodDescription<In, Out> {
  readonly overloads: Forms;
}

type WithOverloads = { overloads: readonly [object, ...object[]] };

type Forms<Specs> = { [Index in keyof Specs]: Omit<Form<Specs[Index]>, 'overloads'> };

type Method<Spec> = Spec extends WithOverloads
  ? Overloaded<Form<Spec>['in'], Form<Spec>['out'], Forms<Spec['overloads']>>
  : Form<Spec>;

type SignalForm<Spec> = SignalDescription<Field<Spec, 'args', string, ''>>;

type Signal<Spec> = Spec extends { overloads: infer Forms extends readonly [object, ...object[]] }
  ? SignalForm<Spec> & {
      readonly overloads: { [Index in keyof Forms]: Omit<SignalForm<Forms[Index]>, 'overloads'> };
    }
  : SignalForm<Spec>;

// These map over `keyof` of the spec's own tables, which carries doc comments along to the editor.
type Methods<Specs> = {
  readonly [Name in keyof Specs]: Specs[Name] extends OptionalMark
    ? Method<Specs[Name]> & OptionalMark
    : Method<Specs[Name]>;
};

type Signals<Specs> = {
  readonly [Name in keyof Specs]: Signal<Specs[Name]>;
};

type Properties<Specs> = {
  readonly [Name in keyof Specs]: Specs[Name] extends OptionalMark
    ? Property<Specs[Name]> & OptionalMark
    : Property<Specs[Name]>;
};

/**
 * A D-Bus interface as frozen plain data, for proxies and services alike. It comes from
 * `defineInterface` or from introspection. Without `Spec`, its members are known only at run time.
 * `_Labels` has the names that an editor shows, for a ready-made or generated description.
 */
export interface InterfaceDescription<
  Spec = InterfaceSpec,
  _Labels = unknown,
> extends Required<AnnotatedSpec> {
  /** The interface name, such as `org.freedesktop.UPower`. */
  readonly name: string;
  /** The methods, by name. The table has no prototype. */
  readonly methods: Methods<Table<Spec, 'methods'>>;
  /** The signals, by name. The table has no prototype. */
  readonly signals: Signals<Table<Spec, 'signals'>>;
  /** The properties, by name. The table has no prototype. */
  readonly properties: Properties<Table<Spec, 'properties'>>;
}
