// The JavaScript side of test/peers/mirror.c, which says what its methods do.
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, fstatSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Addressed } from './bus.js';
import { output, projectRoot, type Program } from './programs.js';
import { startService } from './services.js';
import { splitSignature } from './wire.js';

/** Spread this into a call, and add `member`. */
export const MIRROR = {
  destination: 'com.example.Mirror',
  path: '/com/example/Mirror',
  interface: 'com.example.Mirror',
} as const;

/** Compiles `test/peers/NAME.c` unless that has been done, and gives the program's path. */
export async function compilePeer(name: string): Promise<string> {
  const source = join(projectRoot, 'test/peers', `${name}.c`);
  const hash = createHash('sha256').update(readFileSync(source)).digest('hex').slice(0, 12);
  const program = join(projectRoot, '.cache/peers', `${name}-${hash}`);
  if (existsSync(program)) return program;

  // Test files that get here at the same time each compile their own copy. Renaming is atomic.
  const draft = `${program}.${randomUUID()}`;
  mkdirSync(dirname(program), { recursive: true });
  const flags = (await output('pkg-config', ['--cflags', '--libs', 'dbus-1'])).trim().split(/\s+/);
  await output('cc', ['-O1', '-Wall', '-Wextra', '-Werror', '-o', draft, source, ...flags]);
  renameSync(draft, program);
  return program;
}

export async function startMirror(bus: Addressed): Promise<Program> {
  return startService(bus, MIRROR.destination, [await compilePeer('mirror')]);
}

/** The text that the mirror's `Describe` gives for a body, whose values are in their received form. */
export function describeBody(signature: string, body: readonly unknown[]): string {
  return JSON.stringify(describeAll(signature, body));
}

function describeAll(signature: string, values: readonly unknown[]) {
  const types = splitSignature(signature);
  if (types.length !== values.length) throw new Error(`${values.length} values for "${signature}"`);
  return types.map((type, index) => describeValue(type, values[index]));
}

function describeValue(type: string, value) {
  switch (type[0]) {
    case 'a': {
      const isObject = type[1] === '{' && !(value instanceof Map);
      const elements = isObject ? Object.entries(value) : Array.from(value);
      return ['a', type.slice(1), elements.map((item) => describeValue(type.slice(1), item))];
    }
    case '(':
      return ['r', describeAll(type.slice(1, -1), value)];
    case '{':
      return ['e', describeAll(type.slice(1, -1), value)];
    case 'v':
      return ['v', value.signature, [describeValue(value.signature, value.value)]];
    case 'x':
    case 't':
      return [type, String(value)];
    case 'd': {
      const bits = Buffer.alloc(8);
      bits.writeDoubleBE(value);
      return [type, Number.isNaN(value) ? 'nan' : bits.toString('hex')];
    }
    case 'h': {
      const { dev, ino } = fstatSync(value.fd ?? value, { bigint: true });
      return [type, `${dev}:${ino}`];
    }
    default:
      return [type, value];
  }
}
