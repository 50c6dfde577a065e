import { rangeError, typeError } from '../support/misuse.js';
import { invalidArgument } from '../support/options.js';
import { isBusName } from '../values/names.js';

const LIMITS = [
  'auth_timeout',
  'max_completed_connections',
  'max_connections_per_user',
  'max_incoming_bytes',
  'max_incoming_unix_fds',
  'max_incomplete_connections',
  'max_match_rules_per_connection',
  'max_message_size',
  'max_message_unix_fds',
  'max_names_per_connection',
  'max_outgoing_bytes',
  'max_outgoing_unix_fds',
  'max_pending_service_starts',
  'max_replies_per_connection',
  'pending_fd_timeout',
  'reply_timeout',
  'service_start_timeout',
] as const;

const MECHANISMS = ['EXTERNAL', 'DBUS_COOKIE_SHA1', 'ANONYMOUS'] as const;

/** Limits under the names that dbus-daemon(1) gives them. Times are in milliseconds. */
export type BusLimits = { readonly [Name in (typeof LIMITS)[number]]?: number };

/** How `startBus` sets up its daemon. */
export interface StartBusOptions {
  /**
   * The bus whose limits and policy to start from. `'session'`, the default, allows everything.
   * `'system'` has low limits, and denies owning names and calling services until `policy` allows it.
   */
  readonly type?: 'session' | 'system';
  /** Limits that replace those of `type`. */
  readonly limits?: BusLimits;
  /** `<policy>` elements, or the whole text of a policy file. They apply after those of `type`. */
  readonly policy?: string;
  /**
   * Services to start on demand: for each bus name, a program and its arguments, or a shell
   * command. A service runs as the current user, and finds this daemon as its `'session'`,
   * `'system'` and `'starter'` bus alike. Its output is not shown.
   */
  readonly services?: Readonly<Record<string, string | readonly string[]>>;
  /** Folders of `.service` files. The machine's own folders are never read. */
  readonly serviceDirs?: readonly string[];
  /**
   * One address to listen on; a new socket in a temporary folder by default. If an earlier bus of
   * this thread has that address, it is stopped first. If the folder of a `unix:path=` address is
   * missing, it is created, and removed with the bus.
   */
  readonly address?: string;
  /**
   * The authentication mechanisms to offer. `['EXTERNAL']` by default, which TCP cannot use. With
   * `'ANONYMOUS'`, anyone who can reach the port can use the bus, so keep it on the loopback
   * interface.
   */
  readonly auth?: readonly (typeof MECHANISMS)[number][];
  /** Variables to add to the environment of the daemon and its services. `undefined` removes one. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}

type Check = (value: unknown) => boolean;

const isText = (value: unknown): value is string =>
  typeof value === 'string' && !value.includes('\0');
const isObject = (value: unknown): value is object =>
  Object.prototype.toString.call(value) === '[object Object]';
const oneOf = (choices: readonly unknown[]) => (value: unknown) => choices.includes(value);
const listOf = (check: Check, minimum: number) => (value: unknown) =>
  Array.isArray(value) && value.length >= minimum && Array.from(value).every(check);
const recordOf = (check: Check) => (value: unknown) =>
  isObject(value) && Object.values(value).every(check);

const SHAPES: Record<keyof StartBusOptions, [expected: string, check: Check]> = {
  type: ["'session' or 'system'", oneOf(['session', 'system'])],
  limits: ['an object of numbers', recordOf((v) => v === undefined || typeof v === 'number')],
  policy: ['XML text', isText],
  services: [
    'an object of commands, each a string or a non-empty array of strings',
    recordOf((command) => isText(command) || listOf(isText, 1)(command)),
  ],
  serviceDirs: ['an array of paths', listOf(isText, 0)],
  address: ['one D-Bus address', (value) => isText(value) && /^[^:;]+:[^;]*$/.test(value)],
  auth: [`a non-empty array of ${MECHANISMS.join(', ')}`, listOf(oneOf(MECHANISMS), 1)],
  env: ['an object of strings', recordOf((value) => value === undefined || isText(value))],
};

const invalid = (problem: string) => invalidArgument('startBus', problem);

/** @internal */
export function checkStartBusOptions(options: StartBusOptions): void {
  if (!isObject(options)) throw invalid('options must be an object');
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(SHAPES, name)) {
      throw invalid(`unknown option "${name}"; expected ${Object.keys(SHAPES).join(', ')}`);
    }
    const [expected, check] = SHAPES[name as keyof StartBusOptions];
    if (value !== undefined && !check(value)) throw invalid(`${name} must be ${expected}`);
  }
  checkLimits(options.limits ?? {});
  for (const name of Object.keys(options.services ?? {})) {
    if (!isBusName(name) || name.startsWith(':')) {
      throw typeError('ERR_DBUS_INVALID_NAME', `startBus: service "${name}" is not a bus name`);
    }
  }
  if (/^(nonce-)?tcp:/.test(options.address ?? '') && !options.auth) {
    throw invalid("a TCP address needs auth: ['ANONYMOUS'] or ['DBUS_COOKIE_SHA1']");
  }
}

function checkLimits(limits: BusLimits): void {
  for (const [name, value] of Object.entries<number | undefined>(limits)) {
    if (!oneOf(LIMITS)(name)) throw invalid(`unknown limit "${name}"`);
    if (value !== undefined && !(Number.isInteger(value) && value >= 0 && value < 2 ** 31)) {
      throw rangeError(
        'ERR_DBUS_INVALID_ARGUMENT',
        `startBus: limits.${name} must be an integer from 0 to 2147483647, got ${value}`,
      );
    }
  }
}
