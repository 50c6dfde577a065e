interface PathNode<T> {
  value: T | undefined;
  readonly children: Set<string>;
}

export const childPath = (parent: string, name: string): string =>
  parent === '/' ? `/${name}` : `${parent}/${name}`;

const parentPath = (path: string): string => path.slice(0, path.lastIndexOf('/')) || '/';
const lastName = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** Values by object path. The paths above a value exist for as long as it does. */
export class PathTree<T> {
  readonly #nodes = new Map<string, PathNode<T>>([
    ['/', { value: undefined, children: new Set() }],
  ]);

  get(path: string): T | undefined {
    return this.#nodes.get(path)?.value;
  }

  /** True for the root, and for any path with a value at or below it. */
  has(path: string): boolean {
    return this.#nodes.has(path);
  }

  childNames(path: string): string[] {
    return [...(this.#nodes.get(path)?.children ?? [])].sort();
  }

  set(path: string, value: T): void {
    let child: string | undefined;
    for (let at = path; ; at = parentPath(at)) {
      const existing = this.#nodes.get(at);
      const node = existing ?? { value: undefined, children: new Set<string>() };
      if (child === undefined) node.value = value;
      else node.children.add(child);
      if (existing) return;
      this.#nodes.set(at, node);
      child = lastName(at);
    }
  }

  delete(path: string): void {
    let node = this.#nodes.get(path);
    if (!node) return;
    node.value = undefined;
    let at = path;
    while (at !== '/' && node.value === undefined && node.children.size === 0) {
      this.#nodes.delete(at);
      const name = lastName(at);
      at = parentPath(at);
      node = this.#nodes.get(at)!;
      node.children.delete(name);
    }
  }

  /** The values strictly above `path`, nearest first. It walks down, since a peer's path may be huge. */
  above(path: string): [string, T][] {
    const found: [string, T][] = [];
    for (let end = path === '/' ? -1 : 0; end >= 0; end = path.indexOf('/', end + 1)) {
      const at = path.slice(0, end) || '/';
      const node = this.#nodes.get(at);
      if (!node) break;
      if (node.value !== undefined) found.push([at, node.value]);
    }
    return found.reverse();
  }

  /** The values strictly below `path`, parents before their children. */
  below(path: string): [string, T][] {
    const found: [string, T][] = [];
    const pending = [path];
    for (const parent of pending) {
      for (const name of this.#nodes.get(parent)?.children ?? []) {
        const child = childPath(parent, name);
        const value = this.get(child);
        if (value !== undefined) found.push([child, value]);
        pending.push(child);
      }
    }
    return found;
  }
}
