import type { InterfaceDescription } from '../description/description.js';
import { isThenable } from '../support/callbacks.js';
import { describeValue } from '../support/describe.js';
import { typeError } from '../support/misuse.js';
import { isObjectPath } from '../values/names.js';
import { andThen, type Eventually } from './eventually.js';
import { ExportedInterface, type ExportHost } from './exported-interface.js';
import type { CheckedSubtree } from './implementation.js';

/** Receives each path of a listing. It can return a promise to pause it, or throw to stop it. */
export type Visit = (path: string) => Eventually<void>;

export const isBelow = (path: string, top: string): boolean =>
  path.length > top.length && path.startsWith(top) && (top === '/' || path[top.length] === '/');

export const isWithin = (path: string, top: string): boolean => path === top || isBelow(path, top);

/** One interface at any number of paths below a prefix. Only the program knows which exist. */
export class Subtree {
  isOpen = true;
  isRemoved = false;

  constructor(
    readonly prefix: string,
    readonly description: InterfaceDescription,
    private readonly implementation: CheckedSubtree,
    private readonly host: ExportHost,
  ) {}

  get hasList(): boolean {
    return this.implementation.list !== undefined;
  }

  /** The subtree may have closed by the time that it has the result. */
  find(path: string): Eventually<ExportedInterface | undefined> {
    const { description, implementation, host } = this;
    if (!this.isOpen) return undefined;
    return andThen(
      implementation.inScope(() => implementation.find(path)),
      (foundObject) =>
        foundObject == null
          ? undefined
          : new ExportedInterface(host, path, description, implementation, this, foundObject),
    );
  }

  /** Emits `handlerError` for a failure of `find` or `list` that no reply can carry. */
  reportLookUpError(path: string, error: unknown): void {
    this.host.report(error, { path, interface: this.description.name });
  }

  /**
   * Calls `visit` for each path. A sync `list` is iterated without a pause, unless `visit` asks for
   * one.
   */
  async list(visit: Visit): Promise<void> {
    const { list, inScope } = this.implementation;
    if (!list || !this.isOpen) return;
    await inScope(async () => {
      const given = list();
      const paths = isThenable(given) ? await given : given;
      const take = this.#checked(visit);
      if (isIterable(paths, Symbol.iterator)) {
        for (const path of paths as Iterable<unknown>) {
          const pause = take(path);
          if (pause) await pause;
        }
      } else if (isIterable(paths, Symbol.asyncIterator)) {
        for await (const path of paths as AsyncIterable<unknown>) await take(path);
      } else {
        throw this.#badList('an iterable of paths', paths);
      }
    });
  }

  /** Leaves out what is not a path of this subtree, and reports the first of those. */
  #checked(visit: Visit): (path: unknown) => Eventually<void> {
    const { prefix } = this;
    let isReported = false;
    return (path) => {
      if (isObjectPath(path) && isWithin(path as string, prefix)) return visit(path as string);
      if (isReported) return;
      isReported = true;
      this.reportLookUpError(prefix, this.#badList(`an object path within ${prefix}`, path));
    };
  }

  #badList(expected: string, value: unknown): TypeError {
    const text = `list of ${this.description.name}: expected ${expected}, got ${describeValue(value)}`;
    return typeError('ERR_DBUS_INVALID_VALUE', text);
  }
}

const isIterable = (value: unknown, key: symbol): boolean =>
  typeof value === 'object' && value !== null && key in value;
