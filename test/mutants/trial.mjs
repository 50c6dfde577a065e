// Decides which mutants the tests catch, in as few runs as it can.
import { dirname } from 'node:path';

/** How many milliseconds of tests a mutant meets alone, before it joins a group. */
const FIRST_ROUND = 1000;
const START_OF_FILE = 500;

const reaches = (test, mutant) => test.reached.includes(mutant.id);
const totalTime = (tests) => tests.reduce((sum, { duration }) => sum + duration, 0);
const isAlive = (mutant) => !mutant.caughtBy;

function overlap(a, b) {
  const endsBefore = (first, second) => first.location.end.line < second.location.start.line;
  return a.fileName === b.fileName && !endsBefore(a, b) && !endsBefore(b, a);
}

/** Groups in which no mutant replaces the code of another. */
function groupsOf(mutants) {
  const groups = [];
  for (const mutant of mutants) {
    const group = groups.find((each) => !each.some((other) => overlap(mutant, other)));
    if (group) group.push(mutant);
    else groups.push([mutant]);
  }
  return groups;
}

/** The few tests of one file that are likeliest to catch `mutant` soon. */
export function firstRound(mutant, files) {
  const folder = mutant.fileName.split('/')[1];
  const candidates = files.map((all) => all.filter((test) => reaches(test, mutant)));
  const promise = (tests) => {
    const weight = tests[0] && dirname(tests[0].file).includes(folder) ? 3 : 1;
    return (weight * tests.length) / (START_OF_FILE + Math.min(totalTime(tests), FIRST_ROUND));
  };
  const [best] = candidates.sort((a, b) => promise(b) - promise(a));
  const quickest = best.toSorted((a, b) => a.duration - b.duration);
  const fits = (test) => totalTime(quickest.slice(0, quickest.indexOf(test))) < FIRST_ROUND;
  return best.filter(fits);
}

export class Trial {
  /** The tests that have passed by themselves, without a mutant. */
  #sound = new Set();

  /** `ask` sends a request to a runner.mjs. */
  constructor(ask) {
    this.ask = ask;
  }

  /** Tries the mutants that are left on the tests of one file. Most survive, so they go in groups. */
  async tryInGroups(mutants, tests) {
    const reached = mutants.filter(
      (each) => isAlive(each) && tests.some((test) => reaches(test, each)),
    );
    for (const group of groupsOf(reached)) await this.try(group, tests);
  }

  /** Runs `tests`, which are of one file, with all of `mutants` on, and finds who causes a failure. */
  async try(mutants, tests) {
    const alive = mutants.filter(
      (each) => isAlive(each) && tests.some((test) => reaches(test, each)),
    );
    const relevant = tests.filter((test) => alive.some((each) => reaches(test, each)));
    if (relevant.length === 0) return;
    const { passed, culprit } = await this.#run(alive, relevant);
    if (passed) return;

    // An error outside any test is blamed on them all.
    const index = relevant.findIndex(({ id }) => id === culprit);
    const failed = index < 0 ? relevant : [relevant[index]];
    if (alive.length === 1) {
      await this.#confirm(alive[0], failed);
    } else {
      const suspects = alive.filter((each) => failed.some((test) => reaches(test, each)));
      const half = Math.ceil(suspects.length / 2);
      await this.try(suspects.slice(0, half), failed);
      await this.try(suspects.slice(half), failed);
    }
    if (index >= 0) await this.try(alive, relevant.slice(index + 1));
  }

  /** Load and flaky tests catch nothing: a test must fail again, and then pass without the mutant. */
  async #confirm(mutant, tests) {
    const again = await this.#run([mutant], tests, 2);
    if (again.passed) return;
    const key = tests.map(({ id }) => id).join();
    if (again.timedOut || !this.#sound.has(key)) {
      const control = await this.#run([], tests);
      if (!control.passed) return;
      this.#sound.add(key);
    }
    mutant.caughtBy = tests.length === 1 ? `${tests[0].file} > ${tests[0].name}` : tests[0].file;
    mutant.timedOut = again.timedOut;
  }

  #run(mutants, tests, patience = 1) {
    const limits = tests.map(({ id, duration }) => [id, patience * (1000 + 3 * duration)]);
    const ids = mutants.map(({ id }) => id);
    return this.ask({ file: tests[0].file, mutants: ids, limits: Object.fromEntries(limits) });
  }
}
