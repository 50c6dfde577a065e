// Runs bash commands as root on the machine of scripts/ci/test-vm.sh. The other end is image/serve-jobs.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cleanUp } from '../harness/clean-up.js';
import { projectRoot } from '../harness/programs.js';

/** Emulation is slow and uneven. */
const WAIT_TIMEOUT = 180_000;

const machineFolder = process.env.LIBDBUS_VM!;

/** The folder of the host that is /share on the machine. */
export const sharedFolder = join(machineFolder, 'share');

/** The package on the machine's disk. Each checkout has its own, so that several can use one machine. */
export const packageFolder = `/srv/${createHash('sha1').update(projectRoot).digest('hex')}`;

export interface Options {
  /** `packageFolder` by default, where `node examples/battery.mjs` runs an example. */
  cwd?: string;
}

export interface Outcome {
  /** As in a shell, 128 plus the number of the signal if one ended the program. */
  code: number;
  stdout: string;
  stderr: string;
}

/** Makes any text one word of a command. */
export function quote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Resolves with the first truthy result of `condition`. An exception ends the wait at once. */
export async function waitFor<T>(
  condition: () => T | Promise<T>,
  describe: () => string = () => String(condition),
): Promise<NonNullable<T>> {
  const deadline = performance.now() + WAIT_TIMEOUT;
  while (performance.now() < deadline) {
    const result = await condition();
    if (result) return result;
    await sleep(50);
  }
  throw new Error(`Timed out waiting for ${describe()}`);
}

function announceJob(name: string): void {
  // Without O_NONBLOCK, this would hang once qemu has ended.
  const flags = fs.constants.O_WRONLY | fs.constants.O_NONBLOCK;
  const port = fs.openSync(join(machineFolder, 'port.in'), flags);
  fs.writeSync(port, `${name}\n`);
  fs.closeSync(port);
}

/** A script on the machine, whose output is collected. */
class Job {
  protected readonly folder = fs.mkdtempSync(join(sharedFolder, 'jobs/job-'));
  protected readonly name = basename(this.folder);
  readonly #script: string;

  constructor(script: string, { cwd = packageFolder }: Options) {
    this.#script = script;
    const lines = ['set -e', `echo $$ >/share/jobs/${this.name}/pid`, `cd ${quote(cwd)}`, script];
    fs.writeFileSync(join(this.folder, 'command'), lines.join('\n'));
    for (const file of ['pid', 'stdout', 'stderr', 'status']) {
      fs.writeFileSync(join(this.folder, file), '');
    }
    announceJob(this.name);
  }

  protected read(file: string): string {
    return fs.readFileSync(join(this.folder, file), 'utf8');
  }

  get stdout(): string {
    return this.read('stdout');
  }

  get stderr(): string {
    return this.read('stderr');
  }

  get running(): boolean {
    return this.read('status') === '';
  }

  /** Like `waitFor`, but fails at once, with the output, if the program ends first. */
  waitFor<T>(condition: () => T | Promise<T>, what = String(condition)): Promise<NonNullable<T>> {
    const describe = () =>
      `${what}\ncommand: ${this.#script}\nstdout: ${this.stdout}\nstderr: ${this.stderr}`;
    return waitFor(async () => {
      const wasRunning = this.running;
      const result = await condition();
      if (result || wasRunning) return result;
      throw new Error(`Ended with code ${Number(this.read('status'))} before ${describe()}`);
    }, describe);
  }

  async waitForExit(): Promise<Outcome> {
    await this.waitFor(() => !this.running, 'the end');
    return { code: Number(this.read('status')), stdout: this.stdout, stderr: this.stderr };
  }
}

/** A long-running program, which is killed with its children at the end of the test. */
export class Program extends Job {
  constructor(command: string, options: Options) {
    super(`exec ${command}`, options);
    cleanUp(async () => {
      if (this.running) await run(`kill -KILL -- -${await this.pid()}`);
      await this.waitForExit();
    });
  }

  pid(): Promise<number> {
    return this.waitFor(() => Number(this.read('pid')), 'its pid');
  }

  /** Waits until all that the program has printed so far matches. Gives the match. */
  waitForOutput(pattern: string | RegExp, stream: 'stdout' | 'stderr' = 'stdout') {
    const match = (text: string) => {
      if (typeof pattern !== 'string') return text.match(pattern);
      return text.includes(pattern) ? [pattern] : null;
    };
    return this.waitFor(() => match(this[stream]), `${pattern} on ${stream}`);
  }

  /** Writes to the standard input, which never ends. */
  async write(text: string): Promise<void> {
    const pipe = `/run/jobs/${this.name}`;
    await this.pid();
    await output(`test -p ${pipe}; printf %s ${quote(text)} >${pipe}`);
  }

  async signal(signal: NodeJS.Signals): Promise<void> {
    await output(`kill -s ${signal} ${await this.pid()}`);
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Outcome> {
    if (this.running) await this.signal(signal);
    return this.waitForExit();
  }
}

/** Starts one program, such as `node examples/battery.mjs`. For variables, begin with `env`. */
export function start(command: string, options: Options = {}): Program {
  return new Program(command, options);
}

/** Runs a script, without input, to its end or to its first command that fails. */
export function run(script: string, options: Options = {}): Promise<Outcome> {
  return new Job(`exec </dev/null\n${script}`, options).waitForExit();
}

/** Runs a script that must succeed, and gives its standard output. */
export async function output(script: string, options: Options = {}): Promise<string> {
  const { code, stdout, stderr } = await run(script, options);
  if (code === 0) return stdout;
  throw new Error(`${script} failed (${code}):\n${stderr}${stdout}`);
}
