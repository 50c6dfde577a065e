// Child Node processes. In them 'libdbus' is the built package, so `npm run build` must have run.
import { run, start, type ProgramOptions } from './programs.js';

export interface NodeOptions extends ProgramOptions {
  /** Treats inline source as an ES module instead of CommonJS. */
  esm?: boolean;
  /** Arguments for the program. */
  args?: readonly string[];
}

// The function gives CommonJS source a top-level `await`.
const inline = (source: string, { esm, args = [] }: NodeOptions) => [
  '--expose-gc',
  `--input-type=${esm ? 'module' : 'commonjs'}`,
  '--eval',
  esm ? source : `(async () => { ${source}\n})();`,
  '--',
  ...args,
];

// Not the `tsx` command, which would put a second process between the test and the program.
const typescript = (file: string, { args = [] }: NodeOptions) => [
  '--import',
  import.meta.resolve('tsx'),
  file,
  ...args,
];

/** Runs inline JavaScript to its end. It can use `await` and `gc()`. */
export const runNode = (source: string, options: NodeOptions = {}) =>
  run(process.execPath, inline(source, options), options);

export const startNode = (source: string, options: NodeOptions = {}) =>
  start(process.execPath, inline(source, options), options);

/** Runs a TypeScript file, given relative to the project's root, to its end. */
export const runTypeScript = (file: string, options: NodeOptions = {}) =>
  run(process.execPath, typescript(file, options), options);

export const startTypeScript = (file: string, options: NodeOptions = {}) =>
  start(process.execPath, typescript(file, options), options);
