// What one run is given, and how it reports.
import { openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '../../harness/random.js';

const [seed, operations, address, folder] = process.argv.slice(2);

export const random = new Random(Number(seed));
export const OPERATIONS = Number(operations);
export const DAEMON_ADDRESS = address;
export const FOLDER = folder;

export const counts = {
  operations: 0,
  refused: 0,
  withWrongArguments: 0,
  insideCallbacks: 0,
  insideGetters: 0,
  onEmpty: 0,
  onLocked: 0,
  onClosed: 0,
  collected: 0,
  promises: 0,
  probes: 0,
};

const TRAIL_LINES = 24;
const LINE_LENGTH = 100;
const trail = openSync(join(folder, 'trail'), 'r+');
let lines = 0;

/** Writes to a ring in a file, which outlasts an abort and shows the watchdog that there is progress. */
export function note(text: string): void {
  const line = `\n${String(++lines).padStart(7)} ${text}`.padEnd(LINE_LENGTH).slice(0, LINE_LENGTH);
  writeSync(trail, line, (lines % TRAIL_LINES) * LINE_LENGTH);
}

/** Exits, because the library would catch an exception that is thrown inside a callback. */
export function fail(text: string, ...details: unknown[]): never {
  console.error(text, ...details);
  process.exit(1);
}

/** What the program's own getters and callbacks throw. */
export class Sabotage extends Error {}
