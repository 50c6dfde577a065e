import { isStandardError } from '../values/errors.js';
import { childPath } from '../support/path-tree.js';
import { explain } from './errors.js';
import { printError, showProgress, printWarning } from './output.js';
import type { Target } from './target.js';
import { compare } from './text.js';

const CONCURRENCY = 8;
/** A service can make up children without end. */
const MAX_OBJECTS = 100_000;
const MAX_TREE_DEPTH = 64;
/** After so many timeouts in a row it is the service that hangs, not one of its objects. */
const MAX_TIMEOUTS = 2 * CONCURRENCY;

type Outcome<Visit> = { visit: Visit } | { error: unknown };

interface Entry<Visit> {
  path: string;
  depth: number;
  outcome?: Promise<Outcome<Visit>>;
}

/**
 * Visits an object and those below it, to `depth` levels, and yields the results in path order. A
 * failure at the root throws. One further down is reported, sets the exit code, and the walk goes on.
 */
export async function* walk<Visit extends { children: string[]; timedOut?: boolean }>(
  root: Target,
  depth: number,
  load: (object: Target) => Promise<Visit>,
): AsyncGenerator<Visit> {
  const stack: Entry<Visit>[] = [{ path: root.address.path, depth: 0 }];
  const seen = new Set<string>();
  let running = 0;
  let timeouts = 0;
  let done = 0;
  let current = root.address.path;

  function start(entry: Entry<Visit>): Promise<Outcome<Visit>> {
    if (entry.outcome) return entry.outcome;
    running++;
    entry.outcome = load(root.at(entry.path))
      .then(
        (visit) => ({ visit }),
        (error: unknown) => ({ error }),
      )
      .finally(() => {
        running--;
      });
    return entry.outcome;
  }

  function fail(text: string): void {
    printError(text);
    process.exitCode = 1;
  }

  const stopProgress = showProgress(
    () => `read ${done} of the ${seen.size + 1} objects found so far; now at ${current}`,
  );
  try {
    for (let entry = stack.pop(); entry; entry = stack.pop()) {
      current = entry.path;
      const pending = start(entry);
      for (const next of stack.slice(-CONCURRENCY).reverse()) {
        if (running < CONCURRENCY) void start(next);
      }
      const outcome = await pending;
      done++;
      if ('error' in outcome) {
        const { error } = outcome;
        if (entry.depth === 0 || isStandardError(error, 'Disconnected')) throw error;
        // Objects come and go during a walk.
        const text = `${current}: ${explain(error)}`;
        if (isStandardError(error, 'UnknownObject')) printWarning(text);
        else fail(text);
        timeouts = isStandardError(error, 'NoReply') ? timeouts + 1 : 0;
      } else {
        yield outcome.visit;
        timeouts = outcome.visit.timedOut ? timeouts + 1 : 0;
        const children = entry.depth < depth ? [...outcome.visit.children] : [];
        if (children.length > 0 && entry.depth === MAX_TREE_DEPTH) {
          fail(`stopped at ${current}: the tree is more than ${MAX_TREE_DEPTH} levels deep`);
          return;
        }
        for (const child of children.sort(compare).reverse()) {
          const path = childPath(current, child);
          if (!seen.has(path)) stack.push({ path, depth: entry.depth + 1 });
          seen.add(path);
        }
      }
      if (seen.size >= MAX_OBJECTS) {
        fail(`stopped: more than ${MAX_OBJECTS} objects`);
        return;
      }
      if (timeouts === MAX_TIMEOUTS && stack.length > 0) {
        fail(`stopped with ${stack.length} objects unread: the service does not answer`);
        return;
      }
    }
  } finally {
    stopProgress();
  }
}
