// Starts the processes of a run, and talks to them a line at a time.
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { C, OTHER, OURS } from './rows.mjs';

export const inBench = (path) => fileURLToPath(new URL(path, import.meta.url));

export const RUNTIMES = {
  node: inBench('build/node'),
  bun: inBench(`node_modules/@oven/bun-linux-${process.arch.replace('arm64', 'aarch64')}/bin/bun`),
};
export const PROFILES = inBench('build/profiles');
const ANSWER_DEADLINE_MS = 300_000;

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill()));

export function prepare() {
  for (const path of Object.values(RUNTIMES)) {
    if (!existsSync(path))
      throw new Error(`${path} is missing. Run bench/set-up.sh on x64 or arm64.`);
  }
  execFileSync('make', ['--silent', '-C', inBench('c')], { stdio: 'inherit' });
  mkdirSync(PROFILES, { recursive: true });
}

/** Resolves once the program has written its first line, which is `greeting`. */
async function launch(name, [program, ...args], options) {
  const child = spawn(program, args, { ...options, stdio: ['pipe', 'pipe', 'inherit'] });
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
    pid: child.pid,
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

function profiler(kind, label) {
  const cpu = ['--cpu-prof', '--cpu-prof-interval=250', `--cpu-prof-name=${label}.cpuprofile`];
  const wrapper = ['perf', 'record', '-q', '-g', '-o', `${label}.data`];
  const perf = { wrapper, flags: ['--perf-basic-prof', '--interpreted-frames-native-stack'] };
  return { cpu: { flags: cpu }, perf }[kind];
}

/** `label` names the profile. A `tool` has a `wrapper` command and Node's `flags`. */
function launchLibrary(script, { library, runtime = 'node', label = library, tool }, settings) {
  const { address, against, profile } = settings;
  const { wrapper = [], flags = [] } = tool ?? profiler(profile, label) ?? {};
  const adapter = library === OTHER ? OURS : library;
  const command =
    library === C
      ? [inBench('build/client')]
      : [RUNTIMES[runtime], ...flags, inBench(`worker/${script}`), adapter];
  const env = { ...process.env, BENCH_PACKAGE: library === OTHER ? against : inBench('..') };
  return launch(label, [...wrapper, ...command, address], { cwd: PROFILES, env });
}

export const startService = (address) => launch('service', [inBench('build/service'), address]);

export const startWorker = (worker, settings) => launchLibrary('main.cjs', worker, settings);

export async function measureStart(worker, settings) {
  const label = `${worker.library}-start`;
  const program = await launchLibrary('start.cjs', { ...worker, label }, settings);
  await program.stop();
  return program.greeting;
}
