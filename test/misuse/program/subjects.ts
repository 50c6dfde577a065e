// The objects that operations are applied to, and what the model knows of each.
import { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers';
import { counts, fail, random } from './context.js';

/** What all handles to one object share. A fact that is missing is unknown, not false. */
export interface Facts {
  locked?: boolean;
  closed?: boolean;
  /** Nothing has been done that could cost it its connection to the daemon. */
  mustAnswer?: boolean;
  /** It is dispatched by hand, so that it would never finish if it were forgotten. */
  manual?: boolean;
  /** The facts of the bus that a connection belongs to. */
  bus?: Facts;
}

const POOL_SIZE = 5;
const BUILT_IN = [Object, Function, Error, EventEmitter].flatMap((each) => [each, each.prototype]);
const NOT_MEMBERS =
  /^(constructor|prototype|length|stack|_events|_eventsCount|_maxListeners|Symbol\(k.*|.*shapeMode.*)$/;
const DATA = [
  Object,
  Array,
  Map,
  Buffer,
  Promise,
  Error,
  TypeError,
  RangeError,
  DOMException,
  AbortSignal,
];

/** Handles that are plain objects, by a member that gives them away. */
const SHAPES = Object.entries({
  Stream: 'next',
  Mock: 'nextCall',
  SubtreeService: 'prefix',
  Service: 'emit',
  OwnedName: 'isOwner',
  LiveProperties: 'values',
  Server: 'address',
  Registration: 'close',
});

/** These may be left to the collector. The rest would hold the event loop open. */
const FORGETTABLE =
  /^(Message.*|PendingCall|UnixFd|Variant|Dict|DBusError|CallContext|InterfaceProxy|Live.*)$/;

export const pools = new Map<string, any[]>();
/** The handles that the program has emptied. */
export const emptied = new WeakSet<object>();
const facts = new WeakMap<object, Facts>();
const adopted = new WeakSet<object>();
const collected = new FinalizationRegistry(() => counts.collected++);

export function factsOf(subject: object): Facts {
  if (!facts.has(subject)) facts.set(subject, {});
  return facts.get(subject)!;
}

export const shareFacts = (from: object, to: object) => void facts.set(to, factsOf(from));

/** Each member by reflection: `name()` for a method, `name` to read and `name=` to write. */
export function membersOf(subject: object): Map<string, PropertyKey> {
  const members = new Map<string, PropertyKey>();
  for (let at = subject; at && !BUILT_IN.includes(at); at = Object.getPrototypeOf(at)) {
    for (const key of Reflect.ownKeys(at)) {
      const name = String(key).replace(/^Symbol\((?:Symbol|nodejs)\.(.*)\)$/, '[$1]');
      if (NOT_MEMBERS.test(name) || (typeof at === 'function' && name === 'name')) continue;
      // The mark by which copies of the package know each other's objects.
      if (name.startsWith('Symbol(libdbus.')) continue;
      const { value, set } = Object.getOwnPropertyDescriptor(at, key)!;
      members.set(typeof value === 'function' ? `${name}()` : name, key);
      if (set) members.set(`${name}=`, key);
    }
  }
  return members;
}

function kindOf(value: any): string | undefined {
  if (value.constructor === Object && (Symbol.dispose in value || Symbol.asyncDispose in value)) {
    return SHAPES.find(([, member]) => member in value)![0];
  }
  const type = Object.getPrototypeOf(value)?.constructor;
  return type && !DATA.includes(type) ? type.name : undefined;
}

let onNewSubject: (kind: string, subject: any) => void;
export const watchNewSubjects = (listener: typeof onNewSubject) => (onNewSubject = listener);

/** Takes in whatever the library has handed out, also from inside arrays and records. */
export function adopt(value: any, depth = 0): void {
  if (typeof value !== 'object' || value === null || depth > 2 || adopted.has(value)) return;
  if (ArrayBuffer.isView(value) || isOwn(value)) return;
  const kind = kindOf(value);
  if (!kind) return Object.values(value).forEach((each) => adopt(each, depth + 1));
  adopted.add(value);
  if (!pools.has(kind)) pools.set(kind, []);
  const pool = pools.get(kind)!;
  pool.push(value);
  onNewSubject(kind, value);
  if (pool.length <= POOL_SIZE) return;
  // Spent ones tend to go first, or the pools would soon hold nothing else.
  const spent = pool.findIndex((each) => emptied.has(each) || factsOf(each).closed);
  release(kind, pool.splice(spent < 0 || random.oneIn(2) ? random.below(POOL_SIZE) : spent, 1)[0]);
}

const own = new WeakSet<object>();
/** Marks an argument that the library may hand back, and whose getters must not run by accident. */
export const markOwn = <T extends object>(value: T): T => (own.add(value), value);
const isOwn = (value: object) => own.has(value);

/** Lets go of a subject for good. */
export function release(kind: string, subject: any): void {
  if (FORGETTABLE.test(kind) || (kind === 'Connection' && !factsOf(subject).manual)) {
    return collected.register(subject, undefined);
  }
  setImmediate(() => {
    factsOf(subject).mustAnswer &&= kind === 'Connection';
    if (kind === 'Connection') emptied.add(subject);
    const closing = kind === 'Connection' ? subject.unref() : subject.close();
    closing?.catch((error) => fail(`${kind}.close() rejected`, error));
  });
}

/** Any subject of the kind, in whatever state, or `undefined` if there is none yet. */
export function any(kind: string): any {
  const pool = pools.get(kind);
  if (!pool?.length) return undefined;
  const first = random.pick(pool);
  return emptied.has(first) || factsOf(first).closed ? random.pick(pool) : first;
}
