// Right and wrong arguments. No wrong one is an open descriptor's number or a usable address.
import { openSync } from 'node:fs';
import { join } from 'node:path';
import { Variant } from 'libdbus';
import { splitSignature } from '../../harness/wire.js';
import { FOLDER, random } from './context.js';
import { any, markOwn, pools } from './subjects.js';
import { STEADY } from './thing.js';

export const openFile = () => openSync(join(FOLDER, 'file'), 'a');
const FILE = openFile();

export const path = () => random.pick(['/', '/a', '/a', '/a', '/a/b']);
export const member = () => random.pick(['Echo', 'Pass', 'Poke']);
export const name = () => random.pick(['com.example.A', 'com.example.B']);
export const flag = () => random.oneIn(2);
export const destination = () =>
  random.oneIn(2) ? random.pick([STEADY, STEADY, name()]) : any('Bus')?.uniqueName || name();
export const type = () => (random.oneIn(12) ? 'ay' : random.type(2, 'ybnqiuxtdsogh'));

/** Some of the options. An abort signal is made only if it is chosen. */
export function some(options: object, odds = 3): any {
  const chosen = Object.fromEntries(Object.entries(options).filter(() => random.oneIn(odds)));
  return chosen.signal ? { ...chosen, signal: chosen.signal() } : chosen;
}

export function signal(): AbortSignal {
  const controller = new AbortController();
  if (random.oneIn(4)) controller.abort();
  else setTimeout(() => controller.abort(), random.below(20));
  return controller.signal;
}

export function value(signature: string, depth = 0): unknown {
  const inner = (each: string) => value(each, depth + 1);
  const [code] = signature;
  if (code === '(') return splitSignature(signature.slice(1, -1)).map(inner);
  if (signature === 'ay')
    return Buffer.alloc(
      random.oneIn(4) ? random.pick([20_000, 70_000, 300_000]) : random.below(9),
      7,
    );
  if (signature.startsWith('a{')) {
    const entries = random.some(2, () => splitSignature(signature.slice(2, -1)).map(inner));
    return 'sog'.includes(signature[2]) ? Object.fromEntries(entries) : new Map(entries as never);
  }
  if (code === 'a') return random.some(2, () => inner(signature.slice(1)));
  if (code === 'v') {
    const content = depth > 2 ? 's' : type();
    return new Variant(content, inner(content));
  }
  if (code === 'h') return (flag() && any('UnixFd')) || FILE;
  if (code === 's') return random.pick(['', 'text', 'é€😀', name()]);
  if (code === 'o') return path();
  if (code === 'g') return type();
  if (code === 'b') return flag();
  return 'xt'.includes(code) ? BigInt(random.below(100)) : random.below(100);
}

export const values = (signature: string) => splitSignature(signature).map((each) => value(each));

/** A signature, followed by its values. */
export function body(signature = random.some(2, type).join('')): [string, ...unknown[]] {
  return [signature, ...values(signature)];
}

const cyclic: any = markOwn({});
cyclic.self = cyclic;
const detached = new Uint8Array(8);
structuredClone(detached, { transfer: [detached.buffer] });

const JUNK = [
  ...[undefined, null, true, NaN, -2, 0.5, 2 ** 32, -Infinity, -1n, 2n ** 64n, Symbol('junk')],
  ...['', 'a', '()', 'a{vs}', '/a/', '//', 'a..b', 'x\0y', '\ud800', '__proto__', 'y'.repeat(256)],
  ...['/org/freedesktop/DBus/Local', 'org.freedesktop.DBus.Local', `${'a'.repeat(33)}y`],
  ...[{}, [], [[]], new Array(2), cyclic, Object.create(null), { length: -1 }, new Map([[{}, {}]])],
  ...[new Date(0), /x/, new String('s'), new Float32Array(1), detached, () => {}],
];
for (const each of JUNK) if (typeof each === 'object' && each) markOwn(each);

/** Nonsense, a subject of any kind, or an object that only has such a subject's prototype. */
export function junk(): unknown {
  const subject = random.oneIn(4) && any(random.pick([...pools.keys()]));
  if (typeof subject !== 'object') return random.pick(JUNK);
  return flag() ? subject : markOwn(Object.create(Object.getPrototypeOf(subject)));
}

const isContainer = (each: any) =>
  Array.isArray(each) || (each && Object.getPrototypeOf(each) === Object.prototype);

/** A copy with `change` applied to one property, at any depth. */
function changeOne(container: any, change: (copy: any, key: string) => void): any {
  const copy = markOwn(Array.isArray(container) ? [...container] : { ...container });
  const key = random.pick(Object.keys(copy)) ?? '0';
  if (isContainer(copy[key]) && !random.oneIn(3)) copy[key] = changeOne(copy[key], change);
  else change(copy, key);
  return copy;
}

export const withJunk = (args: unknown[]): unknown[] =>
  changeOne(args, (copy, key) => (copy[key] = junk()));

/** Makes a property somewhere in the arguments a getter that runs `action` once. */
export function withGetter(args: unknown[], action: () => void): unknown[] | undefined {
  const index = args.findLastIndex((each) => isContainer(each) && Object.keys(each!).length > 0);
  if (index < 0) return undefined;
  let pending = true;
  const trapped = changeOne(args[index], (copy, key) => {
    const original = copy[key];
    const get = () => {
      const first = pending;
      pending = false;
      if (first) action();
      return original;
    };
    Object.defineProperty(copy, key, { get, enumerable: true });
  });
  return args.with(index, trapped);
}
