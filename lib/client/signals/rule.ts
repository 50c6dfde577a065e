import { badArgument, checkObject, checkOptions } from '../../support/options.js';
import { describeValue } from '../../support/describe.js';
import { isMap } from '../../support/dicts.js';
import { checkValue } from '../../codec/encode-message.js';
import { rangeError, typeError } from '../../support/misuse.js';
import {
  checkBusName,
  checkInterfaceName,
  checkMemberName,
  checkObjectPath,
  isBusName,
} from '../../values/names.js';

const MAX_RULE_BYTES = 1024;
const NAME_ELEMENT = /^[A-Za-z_-][\w-]{0,254}$/;
const ARGUMENT_INDEX = /^(?:[1-5]?\d|6[0-3])$/;

/**
 * Which signals to receive. A field that is left out matches anything.
 *
 * Give at most one of `path` and `pathNamespace`, and at most one condition for each argument.
 */
export interface SignalRule {
  /** A unique name, or a well-known name, which means whoever owns it at the time. */
  readonly sender?: string | undefined;
  /** Exactly this object. */
  readonly path?: string | undefined;
  /** This object and all below it. */
  readonly pathNamespace?: string | undefined;
  /** The interface that has the signal. */
  readonly interface?: string | undefined;
  /** The name of the signal. */
  readonly member?: string | undefined;
  /** String arguments by position, up to 63: `['a']`, `[undefined, 'b']` or `{ 1: 'b' }`. */
  readonly args?: Readonly<Record<number, string | undefined>> | undefined;
  /** The first argument is this name or one below it: `a.b` matches `a.b` and `a.b.c`, not `a.bc`. */
  readonly arg0Namespace?: string | undefined;
  /**
   * String or object path arguments by position. One matches if it equals the text, or if either of
   * the two ends with `/` and the other starts with it.
   */
  readonly argPaths?: Readonly<Record<number, string | undefined>> | undefined;
}

/** A rule for a signal whose interface and name come from a description. */
export type SourceRule = Omit<SignalRule, 'interface' | 'member'>;

/** @internal A key of the match rule syntax, or the position of an argument. */
export type RuleField =
  | 'type'
  | 'sender'
  | 'destination'
  | 'interface'
  | 'member'
  | 'path'
  | 'path_namespace'
  | 'arg0namespace'
  | `arg${number}path`
  | number;

/** @internal */
export type Condition = readonly [field: RuleField, value: string];

/** @internal */
export const SOURCE_KEYS = [
  'sender',
  'path',
  'pathNamespace',
  'args',
  'arg0Namespace',
  'argPaths',
] as const;

/** @internal */
export const RULE_KEYS = [...SOURCE_KEYS, 'interface', 'member'] as const;

/** @internal Arguments come last, so that the body is decoded only if all else matches. */
export function conditionsOf(rule: SignalRule): Condition[] {
  const given = checkOptions(checkObject(rule, 'rule'), RULE_KEYS, 'rule');
  const conditions: Condition[] = [];
  const add = (field: RuleField, key: keyof SignalRule, check: typeof checkBusName): void => {
    if (given[key] !== undefined) conditions.push([field, check(given[key], key)]);
  };
  if (given.path !== undefined && given.pathNamespace !== undefined) {
    throw typeError('ERR_DBUS_INVALID_ARGUMENT', 'rule: give path or pathNamespace, not both');
  }
  add('sender', 'sender', checkBusName);
  add('interface', 'interface', checkInterfaceName);
  add('member', 'member', checkMemberName);
  add('path', 'path', checkObjectPath);
  if (given.pathNamespace !== '/') add('path_namespace', 'pathNamespace', checkObjectPath);
  return [...conditions, ...argumentConditions(given)];
}

/** @internal */
export function withoutArguments(conditions: readonly Condition[]): Condition[] {
  return conditions.filter(([field]) => typeof field === 'string' && !field.startsWith('arg'));
}

function argumentConditions({ args, argPaths, arg0Namespace }: SignalRule): Condition[] {
  const exact = byPosition(args, 'args');
  const paths = byPosition(argPaths, 'argPaths');
  const conditions: Condition[] = [
    ...exact,
    ...paths.map(([position, text]): Condition => [`arg${position}path`, text]),
  ];
  const positions = [...exact, ...paths].map(([position]) => position);
  if (arg0Namespace !== undefined) {
    conditions.push(['arg0namespace', checkNamespace(arg0Namespace, 'arg0Namespace')]);
    positions.push(0);
  }
  const twice = positions.find((position, index) => positions.indexOf(position) < index);
  if (twice === undefined) return conditions;
  throw typeError(
    'ERR_DBUS_INVALID_ARGUMENT',
    `rule: argument ${twice} has two conditions, and a bus takes one for each`,
  );
}

function byPosition(texts: unknown, label: string): [position: number, text: string][] {
  if (texts === undefined) return [];
  if (typeof texts !== 'object' || texts === null || isMap(texts)) {
    throw badArgument(label, 'an array or an object of strings', texts);
  }
  return Object.entries(texts).flatMap(([key, value]): [number, string][] => {
    if (!ARGUMENT_INDEX.test(key)) throw badArgument(label, 'positions from 0 to 63', key);
    if (value === undefined) return [];
    checkValue('s', value, `${label}[${key}]`);
    return [[Number(key), value as string]];
  });
}

/** @internal */
export function checkNamespace(value: unknown, label: string): string {
  if (typeof value === 'string' && (isBusName(value) || NAME_ELEMENT.test(value))) return value;
  throw typeError(
    'ERR_DBUS_INVALID_NAME',
    `${label}: expected a bus name or its first element, got ${describeValue(value)}`,
  );
}

/**
 * @internal Writes a match rule. Quoted text has no escapes, so a quote is written outside the
 * quotes, as `'\''`.
 */
export function formatRule(conditions: readonly Condition[]): string {
  const text = conditions
    .map(([field, value]) => {
      const key = typeof field === 'number' ? `arg${field}` : field;
      return `${key}='${value.replaceAll("'", "'\\''")}'`;
    })
    .join(',');
  if (Buffer.byteLength(text) <= MAX_RULE_BYTES) return text;
  throw rangeError('ERR_DBUS_TOO_LARGE', `rule: a bus takes at most ${MAX_RULE_BYTES} bytes`);
}
