// What the mutated code calls, in a test and in any program that the test starts.
import { appendFileSync } from 'node:fs';

const { env } = process;
const active = new Set(env.MUTANTS_ACTIVE?.split(' '));
const journal = env.MUTANTS_JOURNAL;
const isRecording = env.MUTANTS_ACTIVE === '';
const recorded = new Set();

export const isActive = (id) => active.has(id);

/** In a run without mutants, notes which ones the current test reaches. */
export function cover(...ids) {
  if (!isRecording) return;
  const entry = `${env.MUTANTS_TEST} ${ids}`;
  if (recorded.has(entry)) return;
  try {
    appendFileSync(journal, `reached ${ids.join(' ')}\n`);
    recorded.add(entry);
  } catch {
    // Some tests use up the descriptors, or give up the right to write.
  }
}
