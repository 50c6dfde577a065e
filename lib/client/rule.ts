import { badArgument, checkObject, checkOptions } from '../support/options.js';
import { checkValue } from '../codec/encode-message.js';
import { rangeError, typeError } from '../support/misuse.js';
import {
  checkBusName,
  checkInterfaceName,
  checkMemberName,
  checkObjectPath,
} from '../values/names.js';

const MAX_RULE_BYTES = 1024;
const ARGUMENT_INDEX = /^(?:[1-5]?\d|6[0-3])$/;

/** Which signals to hear. A field that is left out matches anything. */
export interface SignalRule {
  /** A unique name, or a well-known name, which means whoever owns it at the time. */
  readonly sender?: string | undefined;
  /** Exactly this object. */
  readonly path?: string | undefined;
  /** This object and all below it. */
  readonly pathNamespace?: string | undefined;
  readonly interface?: string | undefined;
  readonly member?: string | undefined;
  /** String arguments by position, up to 63: `['a']`, `[undefined, 'b']` or `{ 1: 'b' }`. */
  readonly args?: Readonly<Record<number, string | undefined>> | undefined;
}

/** @internal A key of the match rule syntax, or the position of an argument. */
export type RuleField =
  'type' | 'sender' | 'destination' | 'interface' | 'member' | 'path' | 'path_namespace' | number;

/** @internal */
export type Condition = readonly [field: RuleField, value: string];

/** @internal */
export const RULE_KEYS = [
  'sender',
  'path',
  'pathNamespace',
  'interface',
  'member',
  'args',
] as const;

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
  return given.args === undefined ? conditions : [...conditions, ...argumentConditions(given.args)];
}

function argumentConditions(args: unknown): Condition[] {
  if (typeof args !== 'object' || args === null || args instanceof Map) {
    throw badArgument('args', 'an array or an object of strings', args);
  }
  return Object.entries(args).flatMap(([key, value]): Condition[] => {
    if (!ARGUMENT_INDEX.test(key)) throw badArgument('args', 'positions from 0 to 63', key);
    if (value === undefined) return [];
    checkValue('s', value, `args[${key}]`);
    return [[Number(key), value as string]];
  });
}

/** @internal Between quotes everything is literal, so only a quote has to step outside them. */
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
