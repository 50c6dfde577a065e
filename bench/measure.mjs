// Runs the rounds. The nth sample of one library was taken beside the nth of every other.
import { measureStart, startWorker } from './programs.mjs';
import { C, OURS, RUNTIME_NAMES } from './rows.mjs';

/** The results of each round, under a key such as [library, runtime, job]. */
export class Samples {
  #results = new Map();

  add(key, result) {
    this.#results.set(String(key), [...this.get(key), result]);
  }

  get(key) {
    return this.#results.get(String(key)) ?? [];
  }
}

/** Every other round runs backwards, so that nobody is always first and neighbours stay so. */
const inTurn = (list, round) => (round % 2 === 0 ? list : list.toReversed());

const progress = (what) => console.error(`${process.uptime().toFixed(0).padStart(4)} s  ${what}`);

/** A limit is a coarse threshold, and slow to measure. */
const LIMIT_ROUNDS = 3;

/** A start is always cold, and C has only its caches to fill. */
const needsWarmUp = ({ library, job }, round) =>
  job[0] !== 'start' && (library !== C || round === -1);

/** Each distinct job of each library, in the order of the rows. */
function turnsOf(rows, libraries) {
  const turns = rows.flatMap(({ runtime, jobOf }) =>
    libraries.map((library) => ({ library, runtime, job: jobOf(library) })),
  );
  const entries = turns.map((turn) => [String(Object.values(turn)), turn]);
  return [...new Map(entries).values()].filter(({ job }) => job);
}

/** A set has processes of its own: two of the same program can differ for as long as they live. */
async function runSet(samples, settings, set) {
  const workers = new Map();
  async function run({ library, runtime, job }) {
    if (job[0] === 'start') return measureStart({ library }, settings);
    const label = runtime === 'node' ? library : `${library}-${runtime}`;
    if (!workers.has(label))
      workers.set(label, await startWorker({ library, runtime, label }, settings));
    return workers.get(label).run(job);
  }

  for (let round = -settings.warmUp; round < settings.rounds; round++) {
    for (const turn of turnsOf(settings.comparisons, inTurn(settings.libraries, set + round))) {
      if (round < 0 && !needsWarmUp(turn, round)) continue;
      const result = await run(turn);
      if (round >= 0) samples.add([turn.library, turn.runtime, turn.job], result);
    }
  }
  for (const worker of workers.values()) await worker.stop();
}

export async function compare(samples, settings) {
  const comparisons = settings.comparisons.filter((row) => !row.isBusy);
  if (comparisons.length === 0) return;
  for (let set = 0; set < settings.sets; set++) {
    progress(`Comparing: set ${set + 1} of ${settings.sets}`);
    await runSet(samples, { ...settings, comparisons }, set);
  }
}

/** One set is enough: these rows depend on turns of the loop, and little on a process's luck. */
export async function compareBusy(samples, settings) {
  for (const [runtime, name] of Object.entries(RUNTIME_NAMES)) {
    const comparisons = settings.comparisons.filter((row) => row.isBusy && row.runtime === runtime);
    if (comparisons.length === 0) continue;
    progress(`Comparing on a busy ${name}`);
    await runSet(samples, { ...settings, comparisons, warmUp: settings.busyWarmUp }, 0);
  }
}

/** Each row has a new process, so that none inherits the heap of another. */
export async function measureScale(samples, settings) {
  const { growth, limits, libraries, scaleRounds: rounds } = settings;
  if (!libraries.includes(OURS)) return;
  const rows = new Map([
    ...growth.map(({ id, small, large }) => [id, { jobs: [small.job, large.job], rounds }]),
    ...limits.map(({ id, job }) => [id, { jobs: [job], rounds: Math.min(rounds, LIMIT_ROUNDS) }]),
  ]);
  for (const [id, { jobs, rounds }] of rows) {
    progress(`Measuring ${id}`);
    const worker = await startWorker({ library: OURS, label: `${OURS}-${id}` }, settings);
    // The editor has rounds of its own.
    const [first, end] = id === 'editor' ? [0, 1] : [-Math.min(settings.warmUp, 1), rounds];
    for (let round = first; round < end; round++) {
      for (const job of inTurn(jobs, round)) {
        const result = await worker.run(job);
        if (round >= 0) samples.add([id, job], result);
      }
    }
    await worker.stop();
  }
}
