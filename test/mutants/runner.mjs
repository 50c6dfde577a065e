// A vitest that stays up, and runs one test file for each request of main.mjs. It leads a process
// group, so that it can end whatever a hanging test has started.
import { on } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { createVitest } from 'vitest/node';

/** For what a file does before its first test. */
const LOADING_LIMIT = 6000;
/** For each step of the run that measures how long the tests take. */
const FIRST_RUN_LIMIT = 70_000;

process.on('disconnect', () => process.kill(-process.pid, 'SIGKILL'));
const requests = on(process, 'message');

const journal = resolve(`journal-${process.pid}`);
process.env.MUTANTS_JOURNAL = journal;
const vitest = await createVitest(
  'test',
  { watch: false, cache: false, reporters: [{}], maxWorkers: 1, maxConcurrency: 1 },
  { test: { setupFiles: ['test/mutants/setup.mjs'] } },
);
await vitest.standalone();

/** The worker is this process's only child. vitest ends one that still answers. */
function endRestOfGroup({ spareWorker }) {
  for (const pid of readdirSync('/proc').map(Number)) {
    if (!pid || pid === process.pid) continue;
    try {
      const status = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1);
      const [, parent, group] = status.split(' ').map(Number);
      if (spareWorker && parent === process.pid) continue;
      if (group === process.pid) process.kill(pid, 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
  }
}

const entries = () =>
  readFileSync(journal, 'utf8')
    .split('\n')
    .map((line) => line.split(' '));
const currentTest = () => entries().findLast(([kind]) => kind === 'started')?.[1];

/** The mutants that each test reaches. Those reached before the first test are under `undefined`. */
function reachedByTest() {
  let current = [];
  const reached = new Map([[undefined, current]]);
  for (const [kind, ...ids] of entries()) {
    if (kind === 'reached') current.push(...ids);
    if (kind !== 'started') continue;
    current = [];
    reached.set(ids[0], current);
  }
  return reached;
}

/** `limits` has the milliseconds that each test to run may take. Without any, all tests run. */
async function run({ file, mutants, limits }) {
  writeFileSync(journal, '');
  process.env.MUTANTS_ACTIVE = mutants.join(' ');
  process.env.MUTANTS_TESTS = Object.keys(limits ?? {}).join(' ');

  // From outside, since a mutant can block the event loop of the test.
  let watched = { id: undefined, since: performance.now() };
  let timedOut = false;
  const watchdog = setInterval(() => {
    const id = currentTest();
    if (id !== watched.id) watched = { id, since: performance.now() };
    const limit = limits ? (limits[id] ?? LOADING_LIMIT) : FIRST_RUN_LIMIT;
    if (performance.now() - watched.since < limit) return;
    timedOut = true;
    endRestOfGroup({ spareWorker: false });
  }, 50);
  const specification = vitest.getRootProject().createSpecification(resolve(file));
  vitest.state.clearFiles(vitest.getRootProject(), [resolve(file)]);
  const { testModules, unhandledErrors } = await vitest.runTestSpecifications([specification]);
  clearInterval(watchdog);
  endRestOfGroup({ spareWorker: true });

  const module = testModules.find(({ moduleId }) => moduleId === resolve(file));
  const reached = reachedByTest();
  const tests = [...(module?.children.allTests() ?? [])].map((test) => ({
    id: test.id,
    name: test.fullName,
    state: test.result().state,
    duration: test.diagnostic()?.duration ?? 0,
    reached: [...reached.get(undefined), ...(reached.get(test.id) ?? [])],
  }));
  const failed = tests.find(({ state }) => state === 'failed');
  const hasEnded = ['passed', 'failed', 'skipped'].includes(module?.state());
  return {
    tests,
    timedOut,
    passed: !timedOut && hasEnded && module.ok() && unhandledErrors.length === 0,
    culprit: failed?.id ?? (timedOut || !hasEnded ? currentTest() : undefined),
  };
}

for await (const [request] of requests) process.send(await run(request));
