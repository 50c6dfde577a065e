import { nextTurn } from '../addon/timers.js';
import { heapLimit } from '../support/heap.js';
import { Failure } from '../values/errors.js';
import { all, always, andThen, attempt, type Eventually } from './eventually.js';
import type { Request } from './call-context.js';
import { findEach, type ObjectTree } from './object-tree.js';
import { type Read, readProperties } from './property-access.js';
import { isBelow, type Subtree } from './subtree.js';
import { weightOf } from './weight.js';

/** How many paths are gone through, and how many objects read, before other calls get a turn. */
const PATHS_PER_TURN = 10_000;
const OBJECTS_PER_TURN = 500;
const MAX_WEIGHT = 512 * 1024 * 1024;
const PATH_WEIGHT = 96;

/** What the listings of all the buses of this thread hold. */
let threadWeight = 0;

export const TOO_MANY_OBJECTS = Failure.of(
  'LimitsExceeded',
  'There are too many objects for one reply',
);

const turn = (): Promise<void> => new Promise((resolve) => nextTurn(resolve));

/** One pass over subtrees. It gives up as soon as the reply could not be sent, or kept in memory. */
export class Listing {
  #bytesLeft: number;
  #weight = 0;
  #paths = 0;

  private constructor(
    private readonly tree: ObjectTree,
    private readonly request: Request,
    maxBytes: number,
  ) {
    this.#bytesLeft = maxBytes;
  }

  static run<T>(
    { tree, request }: { tree: ObjectTree; request: Request },
    maxBytes: number,
    work: (listing: Listing) => Promise<T>,
  ): Eventually<T> {
    const listing = new Listing(tree, request, maxBytes);
    return always(
      () => work(listing),
      () => (threadWeight -= listing.#weight),
    );
  }

  /** The names of the children that subtrees give the path. */
  async childNames(subtrees: readonly Subtree[]): Promise<Set<string>> {
    const top = this.request.path;
    const start = top === '/' ? 1 : top.length + 1;
    const names = new Set<string>();
    for (const subtree of subtrees) {
      await this.#eachBelow(subtree, (path) => {
        const end = path.indexOf('/', start);
        const name = path.slice(start, end < 0 ? undefined : end);
        if (names.has(name)) return;
        names.add(name);
        this.#spend(`  <node name="${name}"/>\n`.length, PATH_WEIGHT + path.length);
      });
    }
    return names;
  }

  /** Reads every object that subtrees have below the path. One that cannot be found is left out. */
  async objects(subtrees: readonly Subtree[]): Promise<Read[]> {
    const listed = new Map<string, Set<string>>();
    for (const subtree of subtrees) {
      const { description } = subtree;
      const paths = listed.get(description.name) ?? new Set();
      listed.set(description.name, paths);
      await this.#eachBelow(subtree, (path) => {
        if (paths.has(path)) return;
        paths.add(path);
        const bytes = path.length + description.name.length + 20;
        this.#spend(bytes, PATH_WEIGHT + path.length);
      });
    }
    const reads: Read[] = [];
    for (const [name, paths] of listed) {
      const pending = [...paths];
      for (let start = 0; start < pending.length; start += OBJECTS_PER_TURN) {
        if (start > 0) await turn();
        const batch = pending.slice(start, start + OBJECTS_PER_TURN);
        for (const read of await all(batch.map((path) => this.#read(path, name)))) {
          if (!read) continue;
          this.#spend(leastSize(read), weightOf(read.values) + PATH_WEIGHT);
          reads.push(read);
        }
      }
    }
    return reads;
  }

  #read(path: string, name: string): Eventually<Read | undefined> {
    const subtrees = this.tree.subtreesAt(path, name);
    return attempt(
      () =>
        andThen(
          findEach(path, subtrees),
          ([found]) => found && readProperties(found, this.request),
        ),
      (error) => void subtrees[0]!.reportLookUp(path, error),
    );
  }

  #eachBelow(subtree: Subtree, take: (path: string) => void): Promise<void> {
    return subtree.list((path) => {
      if (isBelow(path, this.request.path)) take(path);
      if (++this.#paths % PATHS_PER_TURN !== 0) return;
      this.#spend(0, 0);
      return turn();
    });
  }

  #spend(bytes: number, weight: number): void {
    this.#bytesLeft -= bytes;
    this.#weight += weight;
    threadWeight += weight;
    const isHeavy = weight > 0 && threadWeight > Math.min(MAX_WEIGHT, heapLimit() / 4);
    // With its connection gone, nobody waits for the rest either.
    if (this.#bytesLeft < 0 || isHeavy || !this.request.channel.isOpen)
      throw TOO_MANY_OBJECTS.toError();
  }
}

/** The bytes of the properties in a reply, at least. */
function leastSize({ values }: Read): number {
  let size = 0;
  for (const [name, variant] of Object.entries(values)) {
    const value = variant?.value;
    if (variant) size += name.length + 9 + (typeof value === 'string' ? value.length : 0);
    if (ArrayBuffer.isView(value)) size += value.byteLength;
  }
  return size;
}
