// What the fuzzers share. `npm run test:fuzz` is the long run. `SEED=7 INPUTS=1` runs that batch alone.
import { expect, test } from 'vitest';
import { compilePeer, output } from '../harness/index.js';
import { Random, seeds } from '../harness/random.js';

const BATCH_SIZE = 5000;
const BATCHES = Math.ceil(Number(process.env.INPUTS ?? BATCH_SIZE) / BATCH_SIZE);

// Capturing the stacks of expected errors would take most of the time.
if (!process.env.SEED) Error.stackTraceLimit = 0;

type Tally = (outcome: string) => void;

/**
 * A test that has `batch` try `size` inputs for each seed. Each of `outcomes` has to be tallied, so
 * that a fuzzer whose inputs are all refused, or all accepted, fails.
 */
export function fuzz(
  name: string,
  outcomes: string[],
  batch: (random: Random, size: number, tally: Tally) => unknown,
): void {
  test(name, { timeout: 180_000 * BATCHES }, async () => {
    const counts: Record<string, number> = {};
    const tally: Tally = (outcome) => (counts[outcome] = (counts[outcome] ?? 0) + 1);
    for (const seed of seeds(BATCHES)) {
      try {
        await batch(new Random(seed), BATCH_SIZE, tally);
      } catch (cause) {
        throw new Error(`Failed with SEED=${seed}`, { cause });
      }
      await new Promise(setImmediate);
    }
    expect(Object.keys(counts)).toEqual(expect.arrayContaining(outcomes));
    if (process.env.INPUTS) console.log(`${BATCHES * BATCH_SIZE} inputs`, counts);
  });
}

/** An error that shows the input. `expect` for each input would take most of the time. */
export function fault(what: string, input: unknown, cause?: unknown): Error {
  const shown = Buffer.isBuffer(input) ? input.toString('hex') : JSON.stringify(input);
  return new Error(`${what}: ${shown}`, { cause });
}

const ODD_TEXT = [' ', '\n', '\0', '\x7f', 'é', 'ſ', '\u212a', '😀', '\ud800', '\ufeff'];

/** Makes a few edits: inserts a token, deletes, repeats or moves a part, or cuts the text short. */
export function mutate(random: Random, text: string, tokens: ArrayLike<string>): string {
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const start = random.below(text.length + 1);
    const end = start + random.below(random.oneIn(4) ? 40 : 3);
    const [before, part, after] = [text.slice(0, start), text.slice(start, end), text.slice(end)];
    const token = random.pick(random.oneIn(10) ? ODD_TEXT : tokens);
    const choice = random.below(16);
    if (choice < 5) text = before + token + part + after;
    else if (choice < 9) text = before + token + after;
    else if (choice < 12) text = before + after;
    else if (choice < 14) text = before + part.repeat(random.pick([2, 2, 32, 33])) + after;
    else text = choice === 14 ? before + after + part : before;
  }
  return text;
}

/** The lines of test/peers/judge.c for the texts. One with a NUL cannot be put to libdbus. */
export async function judge(what: string, texts: string[]): Promise<(string | undefined)[]> {
  const input = texts.map((text) => `${text.replaceAll('\0', '')}\0`).join('');
  const lines = (await output(await compilePeer('judge'), [what], { input })).split('\n');
  expect(lines).toHaveLength(texts.length + 1);
  return texts.map((text, index) => (text.includes('\0') ? undefined : lines[index]));
}
