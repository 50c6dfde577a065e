// Starts the processes of a run, and talks to them a line at a time.
import { execFileSync, spawn } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { C, OTHER, OURS } from './rows.mjs';

export const inBench = (path) => fileURLToPath(new URL(path, import.meta.url));

export const RUNTIMES = {
  node: inBench('build/node'),
  bun: inBench(`node_modules/@oven/bun-linux-${process.arch.replace('arm64', 'aarch64')}/bin/bun`),
  deno: inBench(`node_modules/@deno/linux-${process.arch}-glibc/deno`),
};
export const PROFILES = inBench('build/profiles');
const ANSWER_DEADLINE_MS = 300_000;

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill()));

const adapterOf = (library) => (library === OTHER ? OURS : library);
const packageOf = (library, against) => (library === OTHER ? against : inBench('..'));
const firstCallOf = (library) => inBench(`build/first-call/${library}/program.mjs`);

/** Puts a library's program where it finds this package by name, as an installed one is found. */
function installFirstCall(library, against) {
  const folder = inBench(`build/first-call/${library}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(`${folder}/node_modules`, { recursive: true });
  symlinkSync(packageOf(library, against), `${folder}/node_modules/libdbus`);
  copyFileSync(inBench(`worker/first-call/${adapterOf(library)}.mjs`), firstCallOf(library));
}

export function prepare({ libraries, against }) {
  for (const path of Object.values(RUNTIMES)) {
    if (!existsSync(path))
      throw new Error(`${path} is missing. Run bench/set-up.sh on x64 or arm64.`);
  }
  execFileSync('make', ['--silent', '-C', inBench('c')], { stdio: 'inherit' });
  mkdirSync(PROFILES, { recursive: true });
  for (const library of libraries) if (library !== C) installFirstCall(library, against);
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

const RUN_FLAGS = { node: [], bun: [], deno: ['run', '--allow-all', '--no-lock'] };
/** What names compiled JavaScript for perf. Bun has no such flag. */
const PERF_FLAGS = {
  node: ['--perf-basic-prof', '--interpreted-frames-native-stack'],
  deno: ['--v8-flags=--perf-basic-prof,--interpreted-frames-native-stack'],
};

function profiler(kind, label, runtime) {
  const cpu = ['--cpu-prof', '--cpu-prof-interval=250', `--cpu-prof-name=${label}.cpuprofile`];
  const wrapper = ['perf', 'record', '-q', '-g', '-o', `${label}.data`];
  return { cpu: { flags: cpu }, perf: { wrapper, flags: PERF_FLAGS[runtime] } }[kind];
}

/** `label` names the profile. A `tool` has a `wrapper` command and the runtime's `flags`. */
function launchLibrary(script, argument, worker, settings) {
  const { address, against, daemonPid, profile } = settings;
  const { library, runtime = 'node', label = library, tool } = worker;
  const { wrapper = [], flags = [] } = tool ?? profiler(profile, label, runtime) ?? {};
  const command =
    library === C
      ? [inBench('build/client')]
      : [RUNTIMES[runtime], ...RUN_FLAGS[runtime], ...flags, inBench(`worker/${script}`), argument];
  const env = {
    ...process.env,
    BENCH_PACKAGE: packageOf(library, against),
    BENCH_DAEMON_PID: daemonPid,
  };
  return launch(label, [...wrapper, ...command, address], { cwd: PROFILES, env });
}

export const startService = (address) => launch('service', [inBench('build/service'), address]);

export const startWorker = (worker, settings) =>
  launchLibrary('main.cjs', adapterOf(worker.library), worker, settings);

export async function measureStart(worker, settings) {
  const label = `${worker.library}-start`;
  const program = await launchLibrary(
    'start.mjs',
    firstCallOf(worker.library),
    { ...worker, label },
    settings,
  );
  await program.stop();
  return program.greeting;
}
