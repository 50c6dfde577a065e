import { checkValue } from '../codec/encode-message.js';
import type { InterfaceDescription, MethodDescription } from '../description/description.js';
import type { Labelling } from '../description/labels.js';
import { argumentList, formsOf, splitSignature } from '../description/members.js';
import { typeError } from '../support/misuse.js';
import type { Inputs, Result } from '../values/types.js';
import { closeIfRefused } from '../values/descriptors/hand-over.js';

type OverloadKey<Name, S extends string> = `${Name & string}(${S})`;

type Signatures<D extends InterfaceDescription, Name, Forms> = Forms extends readonly [
  { in: infer In extends string; out: infer Out extends string },
  ...infer Rest,
]
  ? ((
      ...args: Inputs<Labelling<D, 'in', OverloadKey<Name, In>, In>>
    ) => Promise<Result<Labelling<D, 'out', OverloadKey<Name, In>, Out>>>) &
      Signatures<D, Name, Rest>
  : unknown;

/** The call signatures that a method has besides its main one. */
export type OverloadsOf<
  D extends InterfaceDescription,
  Name extends keyof D['methods'],
> = D['methods'][Name] extends { overloads: infer Forms } ? Signatures<D, Name, Forms> : unknown;

type SignalForms<D extends InterfaceDescription, Name, Signal> = Signal extends {
  overloads: readonly { args: infer Args extends string }[];
}
  ? { [S in Args]: Labelling<D, 'args', OverloadKey<Name, S>, S> }[Args]
  : never;

/** The signatures that a signal has besides its main one. */
export type OverloadedArgs<
  D extends InterfaceDescription,
  Name extends keyof D['signals'],
> = Name extends unknown ? SignalForms<D, Name, D['signals'][Name]> : never;

type Call = (...body: readonly unknown[]) => Promise<unknown>;

/**
 * @internal Returns a function that calls the first overload whose signature fits its arguments.
 */
export function bindOverloads(
  name: string,
  method: MethodDescription,
  bind: (form: MethodDescription) => Call,
): Call {
  if (!method.overloads) return bind(method);
  const forms = formsOf(method).map((form) => ({
    label: argumentList(form.in, form.inNames),
    types: splitSignature(form.in),
    call: bind(form),
  }));
  const choose = (body: readonly unknown[]): Call => {
    const sameCount = forms.filter(({ types }) => types.length === body.length);
    if (sameCount.length === 1) return sameCount[0]!.call;
    const reasons: string[] = [];
    for (const { label, types, call } of forms) {
      const mismatch = mismatchOf(types, body);
      if (mismatch === undefined) return call;
      reasons.push(`${label}: ${mismatch}`);
    }
    const text = `the arguments fit no form of ${name}. ${reasons.join('; ')}`;
    throw typeError('ERR_DBUS_INVALID_VALUE', text);
  };
  return async (...body) => closeIfRefused(body, () => choose(body))(...body);
}

function mismatchOf(types: string[], body: readonly unknown[]): string | undefined {
  if (types.length !== body.length) return `expected ${types.length} values, got ${body.length}`;
  try {
    types.forEach((type, index) => checkValue(type, body[index], `argument ${index + 1}`));
    return undefined;
  } catch (error) {
    // Any other error, such as a closed descriptor or a throwing getter, fails every overload.
    if ((error as { code?: unknown } | null)?.code !== 'ERR_DBUS_INVALID_VALUE') throw error;
    return (error as Error).message;
  }
}
