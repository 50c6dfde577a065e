// Starts the processes of a run, and talks to them a line at a time.
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { C } from './rows.mjs';

export const inBench = (path) => fileURLToPath(new URL(path, import.meta.url));

export const NODE = inBench(`node_modules/node-linux-${process.arch}/bin/node`);
const PROFILES = inBench('build/profiles');
const ANSWER_DEADLINE_MS = 300_000;

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill()));

export function prepare() {
  if (!existsSync(NODE))
    throw new Error(`${NODE} is missing. Run bench/set-up.sh on x64 or arm64.`);
  execFileSync('make', ['--silent', '-C', inBench('c')], { stdio: 'inherit' });
  mkdirSync(PROFILES, { recursive: true });
}

/** Resolves once the program has written its first line, which is `greeting`. */
async function launch(name, [program, ...args], cwd) {
  const child = spawn(program, args, { cwd, stdio: ['pipe', 'pipe', 'inherit'] });
  running.add(child);
  const closed = new Promise((resolve) => child.on('close', resolve));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  async function answerTo(question) {
    const deadline = setTimeout(() => child.kill(), ANSWER_DEADLINE_MS);
    const { value, done } = await lines.next();
    clearTimeout(deadline);
    if (done) throw new Error(`${name} ${child.killed ? 'hung' : 'failed'} in "${question}"`);
    return JSON.parse(value);
  }

  return {
    greeting: await answerTo('start'),
    closed,
    run(job) {
      child.stdin.write(`${job.join(' ')}\n`);
      return answerTo(job.join(' '));
    },
    async stop() {
      child.stdin.end();
      await closed;
      running.delete(child);
    },
  };
}

function launchLibrary(library, script, label, { address, profile }) {
  const file = `${PROFILES}/${label}`;
  const perf = profile === 'perf' ? ['perf', 'record', '-q', '-g', '-o', `${file}.data`] : [];
  const flags = {
    cpu: ['--cpu-prof', '--cpu-prof-interval=250', `--cpu-prof-name=${label}.cpuprofile`],
    perf: ['--perf-basic-prof', '--interpreted-frames-native-stack'],
  };
  const command =
    library === C
      ? [inBench('build/client')]
      : [NODE, ...(flags[profile] ?? []), inBench(`worker/${script}`), library];
  return launch(library, [...perf, ...command, address], PROFILES);
}

export const startService = (address) => launch('service', [inBench('build/service'), address]);

/** `label` names the worker's profile. */
export const startWorker = (library, settings, label = library) =>
  launchLibrary(library, 'main.cjs', label, settings);

export async function measureStart(library, settings) {
  const program = await launchLibrary(library, 'start.cjs', `${library}-start`, settings);
  await program.stop();
  return program.greeting;
}
