import { checkMemberName } from '../values/names.js';
import { typeError } from '../support/misuse.js';
import { parseSignature, parseSingleType } from '../values/signature.js';
import { badArgument, checkChoice, checkFields, invalidArgument } from '../support/options.js';
import type { MethodDescription, PropertyDescription, SignalDescription } from './description.js';
import { checkAnnotated, isXmlText } from './fields.js';

// Each function here checks one member's spec and fills in its defaults. `where` starts its errors.

const COMMON_KEYS = ['deprecated', 'annotations'] as const;
const METHOD_KEYS = ['in', 'out', 'inNames', 'outNames', 'noReply', ...COMMON_KEYS] as const;
const SIGNAL_KEYS = ['args', 'argNames', ...COMMON_KEYS] as const;
const PROPERTY_KEYS = ['type', 'access', 'emitsChanged', ...COMMON_KEYS] as const;

export function describeMethod(name: string, value: unknown, where: string): MethodDescription {
  checkMemberName(name, where);
  return withOverloads(value, METHOD_KEYS, methodForm, where);
}

export function describeSignal(name: string, value: unknown, where: string): SignalDescription {
  checkMemberName(name, where);
  return withOverloads(value, SIGNAL_KEYS, signalForm, where);
}

/** A method or signal followed by its overloads. Each of these is called a form. */
export function formsOf<Form extends { overloads?: readonly Form[] }>(member: Form): Form[] {
  return [member, ...(member.overloads ?? [])];
}

/** The signature of the arguments, which tells the forms of a member apart. */
export function argumentsOf(form: MethodDescription | SignalDescription): string {
  return 'in' in form ? form.in : form.args;
}

type Fields<Keys extends readonly string[]> = Partial<Record<Keys[number], unknown>>;

function withOverloads<Key extends string, Form extends MethodDescription | SignalDescription>(
  value: unknown,
  keys: readonly Key[],
  describe: (spec: Fields<Key[]>, where: string) => Form,
  where: string,
): Form {
  const spec = checkFields(value, [...keys, 'overloads'], where);
  const main = describe(spec, where);
  const { overloads: specs = [] } = spec as { overloads?: unknown };
  if (!Array.isArray(specs)) throw badArgument(`${where}, overloads`, 'an array', specs);
  if (specs.length === 0) return main;
  const taken = new Set([argumentsOf(main)]);
  const overloads = Array.from(specs, (each: unknown, index) => {
    const at = `${where}, overloads[${index}]`;
    const form = describe(checkFields(each, keys, at), at);
    const signature = argumentsOf(form);
    if (taken.has(signature)) throw invalidArgument(at, `an earlier form takes "${signature}" too`);
    taken.add(signature);
    return form;
  });
  return Object.freeze<Form>({ ...main, overloads: Object.freeze(overloads) });
}

function methodForm(spec: Fields<typeof METHOD_KEYS>, where: string): MethodDescription {
  const input = checkSignature(spec.in, `${where}, in`);
  const output = checkSignature(spec.out, `${where}, out`);
  const noReply = checkChoice(spec.noReply, [false, true], `${where}, noReply`);
  if (noReply && output !== '') {
    throw invalidArgument(where, 'a method with noReply cannot have results');
  }
  return Object.freeze({
    in: input,
    out: output,
    inNames: checkArgumentNames(spec.inNames, input, `${where}, inNames`),
    outNames: checkArgumentNames(spec.outNames, output, `${where}, outNames`),
    noReply,
    ...checkAnnotated(spec, where, 'noReply'),
  });
}

function signalForm(spec: Fields<typeof SIGNAL_KEYS>, where: string): SignalDescription {
  const args = checkSignature(spec.args, `${where}, args`);
  return Object.freeze({
    args,
    argNames: checkArgumentNames(spec.argNames, args, `${where}, argNames`),
    ...checkAnnotated(spec, where),
  });
}

export function describeProperty(name: string, value: unknown, where: string): PropertyDescription {
  // A property's name travels as a string, not in a header, so `power-saver` and the like exist.
  if (!/^[^\s\p{Cc}]{1,255}$/u.test(name) || !isXmlText(name)) {
    throw typeError(
      'ERR_DBUS_INVALID_NAME',
      `${where}: a property name has 1 to 255 characters, and no space or control character`,
    );
  }
  const spec = checkFields(value, PROPERTY_KEYS, where);
  return Object.freeze({
    type: checkSingleType(spec.type, `${where}, type`),
    access: checkChoice(spec.access, ['read', 'write', 'readwrite'], `${where}, access`),
    emitsChanged: checkChoice(
      spec.emitsChanged,
      [true, false, 'invalidates', 'const'],
      `${where}, emitsChanged`,
    ),
    ...checkAnnotated(spec, where, 'emitsChanged'),
  });
}

/** The complete types of a valid signature. */
export function splitSignature(signature: string): string[] {
  return parseSignature(signature).map((type) => type.signature);
}

/** Arguments for people to read, such as `(name: s, u)`. */
export function argumentList(signature: string, names: readonly string[]): string {
  const list = splitSignature(signature).map((type, index) =>
    names[index] ? `${names[index]}: ${type}` : type,
  );
  return `(${list.join(', ')})`;
}

export function checkSingleType(value: unknown, where: string): string {
  return checkParsed(value, parseSingleType, where);
}

function checkSignature(value: unknown = '', where: string): string {
  return checkParsed(value, parseSignature, where);
}

function checkParsed(value: unknown, parse: (text: string) => unknown, where: string): string {
  if (typeof value !== 'string') throw badArgument(where, 'a signature', value);
  try {
    parse(value);
  } catch (error) {
    throw typeError('ERR_DBUS_INVALID_SIGNATURE', `${where}: ${(error as Error).message}`);
  }
  return value;
}

function checkArgumentNames(value: unknown, signature: string, where: string): readonly string[] {
  const types = splitSignature(signature);
  if (value === undefined) return Object.freeze(types.map(() => ''));
  if (!Array.isArray(value)) throw badArgument(where, 'an array of names', value);
  if (value.length !== types.length) {
    const reason = `expected one name for each type of "${signature}", which has ${types.length}`;
    throw invalidArgument(where, `${reason}, got ${value.length}`);
  }
  const names = Array.from(value, (name: unknown, index) => {
    if (isXmlText(name)) return name;
    throw badArgument(`${where}[${index}]`, 'a string that XML can hold', name);
  });
  return Object.freeze(names);
}
