// Runs only the chosen tests, up to the first failure, and notes in the journal when each starts.
import { appendFileSync } from 'node:fs';
import { beforeEach } from 'vitest';

const { env } = process;
const chosen = env.MUTANTS_TESTS ? new Set(env.MUTANTS_TESTS.split(' ')) : undefined;
let hasFailed = false;

beforeEach(({ task, skip, onTestFailed }) => {
  if (chosen && (hasFailed || !chosen.has(task.id))) skip();
  onTestFailed(() => void (hasFailed = true));
  env.MUTANTS_TEST = task.id;
  appendFileSync(env.MUTANTS_JOURNAL, `started ${task.id}\n`);
});
