import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { cleanUp } from './clean-up.js';
import { waitFor } from './wait.js';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

export interface ProgramOptions {
  /** Becomes both the session bus and the system bus of the program. */
  bus?: { address: string };
  /** Added to this process's environment. `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  /** The project's root by default. */
  cwd?: string;
  /** The whole standard input of a program that is run to completion. */
  input?: string | Uint8Array;
}

export interface Outcome {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

/** A child process whose output is collected, and which is killed at the end of the test. */
export class Program {
  stdout = '';
  stderr = '';
  readonly child: ChildProcessWithoutNullStreams;
  /** Rejects only if the program could not be started. */
  readonly exited: Promise<Outcome>;
  #ending?: string;

  constructor(command: string, args: readonly string[], options: ProgramOptions) {
    const { bus, env, cwd = projectRoot } = options;
    const addresses = bus && {
      DBUS_SESSION_BUS_ADDRESS: bus.address,
      DBUS_SYSTEM_BUS_ADDRESS: bus.address,
    };
    const child = spawn(command, args, { cwd, env: { ...process.env, ...addresses, ...env } });
    this.child = child;
    child.stdout.setEncoding('utf8').on('data', (text) => (this.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    // A program is free to exit without reading its input.
    child.stdin.on('error', () => {});
    this.exited = new Promise((resolve, reject) => {
      child.on('error', reject);
      child.on('close', (code, signal) =>
        resolve({ code, signal, stdout: this.stdout, stderr: this.stderr }),
      );
    });
    this.exited.then(
      ({ code, signal }) => (this.#ending = `ended with ${signal ?? `code ${code}`}`),
      (error) => (this.#ending = `could not start (${error.message})`),
    );
    cleanUp(() => {
      // Something that the program started may still hold these pipes.
      child.stdout.destroy();
      child.stderr.destroy();
      return this.stop('SIGKILL');
    });
  }

  get pid(): number {
    return this.child.pid!;
  }

  /** Like `waitFor`, but fails at once, with the program's output, if the program ends first. */
  waitFor<T>(condition: () => T | Promise<T>, what = String(condition)): Promise<NonNullable<T>> {
    const describe = () => `${what}\nstdout: ${this.stdout}\nstderr: ${this.stderr}`;
    return waitFor(async () => {
      const ending = this.#ending;
      const result = await condition();
      if (result || !ending) return result;
      throw new Error(`${this.child.spawnfile} ${ending} before ${describe()}`);
    }, describe);
  }

  /** Waits until all that the program has printed so far matches. Gives the match. */
  waitForOutput(pattern: string | RegExp, stream: 'stdout' | 'stderr' = 'stdout') {
    const match = (text: string) =>
      typeof pattern === 'string'
        ? text.includes(pattern)
          ? [pattern]
          : null
        : text.match(pattern);
    return this.waitFor(() => match(this[stream]), `${pattern} on ${stream}`);
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Outcome> {
    if (this.child.pid) this.child.kill(signal);
    return this.exited;
  }
}

/** Starts a long-running program. */
export function start(command: string, args: readonly string[] = [], options: ProgramOptions = {}) {
  return new Program(command, args, options);
}

/** Runs a program to its end, whatever its exit code. */
export function run(command: string, args: readonly string[] = [], options: ProgramOptions = {}) {
  const program = start(command, args, options);
  program.child.stdin.end(options.input);
  return program.exited;
}

/** Runs a program that must succeed, and gives its standard output. */
export async function output(
  command: string,
  args: readonly string[] = [],
  options: ProgramOptions = {},
): Promise<string> {
  const { code, signal, stdout, stderr } = await run(command, args, options);
  if (code === 0) return stdout;
  throw new Error(`${command} ${args.join(' ')} failed (${signal ?? code}):\n${stderr}${stdout}`);
}
