// Applies one operation, and compares its outcome with what the model allows.
import { inspect } from 'node:util';
import { DBusError } from 'libdbus';
import { withGetter, withJunk, junk } from './arguments.js';
import { counts, fail, note, random, Sabotage } from './context.js';
import { adopt, any, emptied, factsOf, membersOf, pools } from './subjects.js';

export interface Operation {
  /** Right arguments. There are none by default. */
  args?: (subject: any) => unknown[];
  /** False if the call, made thus, would rightly block for long. */
  when?: (subject: any, args: any[]) => boolean;
  /** It is tried only once in this many turns. For what leaves the subject useless. */
  odds?: number;
  /** Replaces the plain call. */
  call?: (subject: any, args: any[]) => unknown;
  /** Runs first. Its result is a check of a call that nothing interfered with. */
  check?: (subject: any, args: any[]) => (succeeded: boolean) => void;
  /** Updates the model after success. */
  after?: (subject: any, result: any, args: any[]) => void;
  /** A getter among the arguments may do this to the subject. */
  ends?: boolean;
  allowsEmpty?: boolean;
  needsUnlocked?: boolean;
  needsOpen?: boolean;
}

/** By kind of subject and member. Reading a property needs no entry. */
export const operations: Record<string, Record<string, Operation>> = {};
export const members = new Map<string, Map<string, PropertyKey>>();
export const succeeded = new Set<string>();
export const unsettled = new Set<{ label: string }>();

/** What the getters of an object throw if it has only the prototype of a class. */
export const FORGED_GETTER = /whose class did not declare it|Receiver must be an instance/;

/** A detached Uint8Array passes for a subtree's implementation, since it has a `find`, which throws. */
const DETACHED_FIND = /prototype\.find on a detached ArrayBuffer/;

const PRINT = '[util.inspect.custom]()';
const printable: Operation = { call: (subject) => inspect(subject), allowsEmpty: true };

const MAX_DEPTH = 3;
const styles = new Map<string, 'throws' | 'promises'>();
let depth = 0;
let isOver = false;

/** From now on, callbacks and getters start nothing new. */
export const stop = () => (isOver = true);

/** Every member, those of kinds that have not turned up yet included. */
export const allMembers = () =>
  Object.keys(operations).flatMap((kind) =>
    [...(members.get(kind)?.keys() ?? Object.keys(operations[kind]))].map(
      (name) => `${kind}.${name}`,
    ),
  );

/** Fails for a public method or setter that has no operation. */
export function learn(kind: string, subject: object): void {
  if (members.has(kind)) return;
  const found = membersOf(subject);
  const table = operations[kind] ?? fail(`There are no operations for ${kind}`);
  if (found.has(PRINT)) table[PRINT] ??= printable;
  const missing = [...found.keys()].filter((name) => /[)=]$/.test(name) && !(name in table));
  if (missing.length > 0) fail(`${kind} has members without an operation:`, missing);
  for (const name in table) {
    if (!table[name]) found.delete(name);
    else if (table[name].call) found.set(name, name);
    else if (!found.has(name)) fail(`${kind} has no ${name}`);
  }
  members.set(kind, found);
}

export function checkError(label: string, error: any): void {
  const isClean =
    error instanceof DBusError ||
    error instanceof Sabotage ||
    error?.name === 'AbortError' ||
    FORGED_GETTER.test(error?.message) ||
    DETACHED_FIND.test(error?.message) ||
    (error instanceof Error && /^ERR_DBUS_/.test((error as any).code));
  if (!isClean) fail(`${label} failed without a stable code:`, error);
}

/** The error that the subject's state calls for, if any. */
function requiredError(subject: object, operation: Operation): string | undefined {
  const { locked, closed } = factsOf(subject);
  if (emptied.has(subject) && !operation.allowsEmpty) return (counts.onEmpty++, 'EMPTY_HANDLE');
  if (locked && operation.needsUnlocked) return (counts.onLocked++, 'MESSAGE_LOCKED');
  if (closed && operation.needsOpen) return (counts.onClosed++, 'Disconnected');
  return undefined;
}

function interfere(kind: string, subject: object): void {
  if (random.oneIn(6)) throw new Sabotage('from a getter');
  const other = random.pick(['Connection', 'Bus', 'UnixFd']);
  const [victimKind, victim] = random.oneIn(4) ? [other, any(other)] : [kind, subject];
  const table = operations[victimKind];
  const ending = random.pick(Object.keys(table).filter((name) => table[name]?.ends));
  const before = counts.operations;
  if (victim && ending && random.oneIn(2)) perform(victimKind, victim, ending);
  else step();
  counts.insideGetters += counts.operations - before;
}

function invoke(subject: any, name: string, key: PropertyKey, args: unknown[]): unknown {
  if (name.endsWith('()')) return subject[key](...args);
  return name.endsWith('=') ? void (subject[key] = args[0]) : subject[key];
}

function checkStyle(label: string, style: 'throws' | 'promises', error?: unknown): void {
  if ((styles.get(label) ?? style) !== style) fail(`${label} both throws and rejects`, error);
  styles.set(label, style);
}

export function perform(kind: string, subject: any, name: string): void {
  if (isOver || depth === MAX_DEPTH) return;
  const label = `${kind}.${name}`;
  const operation = operations[kind][name] ?? {};
  const right = operation.args?.(subject) ?? [];
  const isWrong = right.length > 0 && random.oneIn(4);
  const trapped = !isWrong && random.oneIn(6) && withGetter(right, () => interfere(kind, subject));
  const args = isWrong ? withJunk(right) : trapped || right;
  if (operation.when?.(subject, trapped ? right : args) === false) return;

  const number = ++counts.operations;
  if (isWrong) counts.withWrongArguments++;
  note(`${'  '.repeat(depth)}${label}${isWrong ? ' with junk' : trapped ? ' with a getter' : ''}`);
  const required = requiredError(subject, operation);
  const check = required || trapped ? undefined : operation.check?.(subject, args);

  function onSuccess(result: unknown): void {
    if (required) fail(`${label} succeeded instead of failing with ${required}`);
    succeeded.add(label);
    operation.after?.(subject, result, args);
    adopt(result);
  }
  function onError(error: any): void {
    counts.refused++;
    checkError(label, error);
    // An argument that is at fault as well may be noticed first.
    const isOnlyFault = required && right.length === 0;
    if (isOnlyFault && !`${error.code}${error.errorName}`.includes(required)) {
      fail(`${label} should have failed with ${required}:`, error);
    }
    if (random.oneIn(20) && error instanceof DBusError) adopt(error);
  }

  let result: unknown;
  depth++;
  try {
    const key = members.get(kind)!.get(name)!;
    result = operation.call ? operation.call(subject, args) : invoke(subject, name, key, args);
  } catch (error) {
    checkStyle(label, 'throws', error);
    onError(error);
    if (counts.operations === number) check?.(false);
    return;
  } finally {
    depth--;
  }
  if (!(result instanceof Promise)) {
    onSuccess(result);
    if (counts.operations === number) check?.(true);
    return;
  }
  checkStyle(label, 'promises');
  counts.promises++;
  const entry = { label };
  unsettled.add(entry);
  void result.then(onSuccess, onError).then(() => unsettled.delete(entry));
}

/** One operation at random. A member that has yet to succeed gets extra turns. */
export function step(onlyKind?: string): void {
  const kinds = [...pools.keys()];
  const weigh = (kind: string) => members.get(kind)!.size + 4;
  let ticket = random.below(kinds.reduce((sum, kind) => sum + weigh(kind), 0));
  const kind = onlyKind ?? kinds.find((each) => (ticket -= weigh(each)) < 0)!;
  const subject = any(kind);
  if (!subject) return;
  const names = [...members.get(kind)!.keys()];
  const untried = random.oneIn(3) ? names.filter((each) => !succeeded.has(`${kind}.${each}`)) : [];
  const name = random.pick(untried.length > 0 ? untried : names);
  if (random.oneIn(operations[kind][name]?.odds ?? 1)) perform(kind, subject, name);
}

/** A callback that keeps what it is given, uses the library, and then returns or misbehaves. */
export function callback(result: (...args: any[]) => unknown = () => undefined) {
  return (...args: unknown[]) => {
    args.forEach((each) => adopt(each));
    const before = counts.operations;
    random.some(3, () => step(random.pick(['Connection', 'Bus', undefined, undefined])));
    counts.insideCallbacks += counts.operations - before;
    switch (random.below(24)) {
      case 0:
        throw new Sabotage('from a callback');
      case 1:
        throw new DBusError('com.example.Refused', 'from a callback');
      case 2:
        return Promise.reject(new Sabotage('from an async callback'));
      case 3:
        return new Promise(setImmediate).then(() => result(...args));
      case 4:
        return junk();
      default:
        return result(...args);
    }
  };
}
