// Puts small faults (mutants) into a sample of lines, and reports those that no test catches.
//   npm run test:mutants -- [--seed N] [--lines N] [--jobs N] [--tests PATH]... [--verbose] [PLACE]...
// A PLACE is a folder, a file, FILE:LINE or FILE:FIRST-LAST. The working tree is not changed.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildCopy, sample } from './sample.mjs';
import { firstRound, Trial } from './trial.mjs';

const PLACES = ['lib/channel', 'lib/bus', 'lib/client', 'lib/service'];
const TESTS = 'addon bus channel client handles service testing transport unruly values'
  .split(' ')
  .map((folder) => `test/${folder}/`);
/** The model tests are slow, and do not fail the same way twice. */
const LEFT_OUT = /(model|\.root)\.test\.ts$/;

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: 'string', default: process.env.SEED ?? '1' },
    lines: { type: 'string', default: '45' },
    jobs: { type: 'string', default: String(availableParallelism()) },
    tests: { type: 'string', multiple: true, default: TESTS },
    verbose: { type: 'boolean' },
  },
});
for (const name of ['lines', 'jobs']) {
  if (!/^[1-9]\d*$/.test(options[name])) throw new Error(`--${name} needs a positive integer`);
}
const testFiles = readdirSync('test', { recursive: true })
  .map((file) => `test/${file}`)
  .filter((file) => file.endsWith('.test.ts') && !LEFT_OUT.test(file))
  .filter((file) => options.tests.some((start) => file.startsWith(start)))
  .sort();

const folder = mkdtempSync(join(tmpdir(), 'mutants-'));
const runners = [];
process.on('exit', () => {
  for (const { pid, connected } of runners) if (connected) process.kill(-pid, 'SIGKILL');
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

function startTrial() {
  // Tests that are ended leave their temporary files behind.
  const env = { ...process.env, TMPDIR: join(folder, 'tmp') };
  mkdirSync(env.TMPDIR, { recursive: true });
  const runner = fork(join(folder, 'test/mutants/runner.mjs'), {
    cwd: folder,
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  runners.push(runner);
  // Mostly the warnings of tests, so it is shown only after a crash.
  let lastOutput = '';
  runner.stderr.on('data', (text) => (lastOutput = `${lastOutput}${text}`.slice(-4000)));
  runner.on('exit', (code, signal) => {
    throw new Error(`A runner has ended with ${signal ?? code}:\n${lastOutput}`);
  });
  return new Trial(async (request) => {
    runner.send(request);
    const [result] = await once(runner, 'message');
    return result;
  });
}

/** Gives each item to the next trial that is free, and says how long all took. */
async function share(title, items, work) {
  const start = performance.now();
  const queue = items.values();
  await Promise.all(
    trials.map(async (trial) => {
      for (const item of queue) await work(trial, item);
    }),
  );
  const seconds = (performance.now() - start) / 1000;
  console.log(`${title}: ${seconds.toFixed(0)} s`);
  return seconds;
}

function describe({ line, original, replacement }) {
  const short = (code) => code.replace(/\s+/g, ' ').replace(/(?<=^.{100}).+/, '...');
  return `${line}\n    - ${short(original)}\n    + ${short(replacement)}`;
}

const places = positionals.length > 0 ? positionals : PLACES;
const mutants = await buildCopy(folder, await sample(places, Number(options.lines), options.seed));
const lines = new Set(mutants.map(({ line }) => line));
console.log(`Seed ${options.seed}: ${mutants.length} mutants on ${lines.size} lines`);
const trials = Array.from({ length: Number(options.jobs) }, startTrial);

/** The tests that pass without a mutant, file by file. */
const files = [];
await share(`${testFiles.length} test files without mutants`, testFiles, async (trial, file) => {
  const { tests, passed, culprit } = await trial.ask({ file, mutants: [] });
  if (!passed && !culprit) return console.log(`Left out, as it fails without a mutant: ${file}`);
  for (const { name, state } of tests) {
    if (state === 'passed' || state === 'skipped') continue;
    console.log(`Left out, as it fails without a mutant: ${file} > ${name}`);
  }
  files.push(tests.filter(({ state }) => state === 'passed').map((test) => ({ ...test, file })));
});
if (files.flat().length === 0) throw new Error('No test passes without a mutant');

const alone = await share('Each mutant on its likeliest tests', mutants, (trial, mutant) =>
  trial.try([mutant], firstRound(mutant, files)),
);
const left = mutants.filter(({ caughtBy }) => !caughtBy);
const meanTime = (tests) => tests.reduce((sum, test) => sum + test.duration / tests.length, 0);
files.sort((a, b) => meanTime(a) - meanTime(b));
const together = await share(
  `The ${left.length} left on all that reach them`,
  files,
  (trial, tests) => trial.tryInGroups(left, tests),
);

const reached = new Set(files.flat().flatMap((test) => test.reached));
for (const mutant of mutants) {
  const fate = reached.has(mutant.id) ? 'Survived' : 'Survived, never reached';
  if (!mutant.caughtBy) console.log(`${fate}: ${describe(mutant)}`);
  else if (options.verbose) console.log(`Caught: ${describe(mutant)}\n    by ${mutant.caughtBy}`);
}
const caught = mutants.filter(({ caughtBy }) => caughtBy);
const hangs = caught.filter(({ timedOut }) => timedOut).length;
const score = ((100 * caught.length) / mutants.length).toFixed(1);
const pace = ((alone + together) / mutants.length).toFixed(1);
console.log(
  `Caught ${caught.length} of ${mutants.length} (${score}%), ${hangs} of them by a hang.`,
);
console.log(`Each took ${pace} s.`);
process.exit(0);
