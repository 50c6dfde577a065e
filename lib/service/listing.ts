import { Timer, turn } from '../addon/timers.js';
import { heapLimit } from '../support/heap.js';
import { standardError } from '../values/errors.js';
import type { Request } from './call-context.js';
import { all, andThen, attempt, type Eventually } from './eventually.js';
import type { ObjectTree } from './object-tree.js';
import { type InterfaceRead, readProperties } from './property-access.js';
import { MAX_QUEUE_DELAY } from './send-queue.js';
import { isBelow, type Subtree } from './subtree.js';
import { type Release, KeyedSemaphore } from './keyed-semaphore.js';

/** How many paths are listed, and how many objects read, in one turn of the event loop. */
const PATHS_PER_TURN = 10_000;
const OBJECTS_PER_TURN = 500;
/** About what a listing keeps in memory for each path, and for each property. */
const ENTRY_SIZE = 160;

/** The buses of a thread share its heap, so their large listings go one at a time. */
const largeListings = new KeyedSemaphore(1);
let threadEntries = 0;

export const tooManyObjects = ({ member, path }: Request): Error =>
  standardError(
    'LimitsExceeded',
    `There are too many objects for one reply to ${member} at ${path}`,
  );

/**
 * Lists the objects below a path, for `Introspect` or `GetManagedObjects`. Throws `LimitsExceeded`
 * as soon as the reply is known to be too large.
 */
export class Listing {
  #entries = 0;
  #paths = 0;
  #release: Release | undefined;

  constructor(
    private readonly tree: ObjectTree,
    private readonly request: Request,
    private bytesLeft: number,
  ) {}

  /** Returns the names of the path's child nodes in these subtrees. */
  async childNames(subtrees: readonly Subtree[]): Promise<Set<string>> {
    const top = this.request.path;
    const start = top === '/' ? 1 : top.length + 1;
    const names = new Set<string>();
    for (const subtree of subtrees) {
      await this.#eachBelow(subtree, (path) => {
        const end = path.indexOf('/', start);
        const name = path.slice(start, end < 0 ? undefined : end);
        if (!names.has(name)) this.#count(1, `  <node name="${name}"/>\n`.length);
        names.add(name);
      });
    }
    return names;
  }

  /** Reads every object below the path. One that cannot be found is left out. */
  async objects(): Promise<InterfaceRead[]> {
    const { tree, request } = this;
    const pathsByInterface = new Map<string, Set<string>>();
    const listed: [path: string, name: string][] = [];
    const add = (path: string, name: string): void => {
      const paths = pathsByInterface.get(name) ?? new Set();
      if (paths.has(path)) return;
      pathsByInterface.set(name, paths.add(path));
      listed.push([path, name]);
      this.#count(1, path.length + name.length + 20);
    };
    for (const { path, description } of tree.exportsBelow(request.path))
      add(path, description.name);
    for (const subtree of tree.subtreesAround(request.path)) {
      await this.#eachBelow(subtree, (path) => add(path, subtree.description.name));
    }

    const reads: InterfaceRead[] = [];
    for (let start = 0; start < listed.length; start += OBJECTS_PER_TURN) {
      if (start > 0) await this.#pause();
      const batch = listed.slice(start, start + OBJECTS_PER_TURN);
      for (const read of await all(batch.map(([path, name]) => this.#read(path, name)))) {
        if (!read) continue;
        this.#count(read.values.size + 2, leastSize(read));
        reads.push(read);
      }
    }
    return reads;
  }

  close(): void {
    threadEntries -= this.#entries;
    this.#release?.();
  }

  #read(path: string, name: string): Eventually<InterfaceRead | undefined> {
    const { tree, request } = this;
    const [nearest] = tree.subtreesAt(path, name);
    return attempt(
      () => andThen(tree.find(path, name), (found) => found && readProperties(found, request)),
      (error) => {
        nearest!.reportLookUpError(path, error);
        return undefined;
      },
    );
  }

  #eachBelow(subtree: Subtree, take: (path: string) => void): Promise<void> {
    return subtree.list((path) => {
      if (isBelow(path, this.request.path)) take(path);
      this.#paths++;
      return this.#paths % PATHS_PER_TURN === 0 ? this.#pause() : undefined;
    });
  }

  async #pause(): Promise<void> {
    if (!this.#release) {
      this.#release = await largeListings.acquire();
      // Released after a while in any case: a listing that waits for a password prompt or a slow
      // database must not hold up the others.
      new Timer(this.#release).start(MAX_QUEUE_DELAY);
    }
    await turn();
    // With its connection gone, nobody waits for the rest.
    if (!this.request.channel.isOpen) throw tooManyObjects(this.request);
  }

  #count(entries: number, bytes: number): void {
    this.bytesLeft -= bytes;
    this.#entries += entries;
    threadEntries += entries;
    const heapInEntries = heapLimit() / ENTRY_SIZE;
    const fillsHeap = this.#entries > heapInEntries / 4 || threadEntries > heapInEntries / 2;
    if (this.bytesLeft < 0 || fillsHeap) throw tooManyObjects(this.request);
  }
}

/** A lower bound for the bytes that the properties take in a reply. */
function leastSize({ values }: InterfaceRead): number {
  let size = 0;
  for (const [name, variant] of values) {
    const value = variant?.value;
    if (variant) size += name.length + 9 + (typeof value === 'string' ? value.length : 0);
    if (ArrayBuffer.isView(value)) size += value.byteLength;
  }
  return size;
}
