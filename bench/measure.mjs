// Runs the rounds. Round 0 is the warm-up, and its figures are dropped.
import { measureStart, startWorker } from './programs.mjs';
import { OURS } from './rows.mjs';

/** The results of each round, by library and job. */
export class Samples {
  #results = new Map();

  add(library, job, result) {
    this.#results.set(`${library} ${job}`, [...this.get(library, job), result]);
  }

  get(library, job) {
    return this.#results.get(`${library} ${job}`) ?? [];
  }
}

const rotate = (list, by) => list.map((_, i) => list[(i + by) % list.length]);

const progress = (what, round, rounds) =>
  console.error(`${what}: ${round === 0 ? 'warming up' : `round ${round} of ${rounds}`}`);

// V8 needs more than one run of a workload before its code and its heap size settle.
const WARM_UP_RUNS = 2;

export async function compare(samples, settings) {
  const { comparisons, libraries, rounds } = settings;
  if (comparisons.length === 0) return;
  const workers = new Map();
  for (const library of libraries) workers.set(library, await startWorker(library, settings));
  const run = (library, job) =>
    job[0] === 'start' ? measureStart(library, settings) : workers.get(library).run(job);

  for (let round = 0; round <= rounds; round++) {
    progress('Comparison', round, rounds);
    const done = new Set();
    for (const row of comparisons) {
      for (const library of rotate(libraries, round)) {
        const job = row.jobOf(library);
        if (!job || done.has(`${library} ${job}`)) continue;
        done.add(`${library} ${job}`);
        if (round > 0) samples.add(library, job, await run(library, job));
        else for (let i = 0; i < WARM_UP_RUNS; i++) await run(library, job);
      }
    }
  }
  for (const worker of workers.values()) await worker.stop();
}

/** Each row has a new process, so that none inherits the heap of another. */
export async function measureScale(samples, settings) {
  const { growth, limits, libraries, scaleRounds } = settings;
  if (!libraries.includes(OURS)) return;
  const rows = new Map([
    ...growth.map(({ id, small, large }) => [id, [small.job, large.job]]),
    ...limits.map(({ id, job }) => [id, [job]]),
  ]);
  for (const [id, jobs] of rows) {
    const worker = await startWorker(OURS, settings, `${OURS}-${id}`);
    progress(id, 0, scaleRounds);
    // A program closes once, so it does that with cold code.
    const warmUpRuns = id === 'close' ? 0 : WARM_UP_RUNS;
    for (let i = 0; i < warmUpRuns; i++) {
      for (const job of jobs) await worker.run(job);
    }
    for (let round = 1; round <= scaleRounds; round++) {
      progress(id, round, scaleRounds);
      for (const job of rotate(jobs, round)) samples.add(id, job, await worker.run(job));
    }
    await worker.stop();
  }
}
