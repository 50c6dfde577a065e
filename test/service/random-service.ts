// A service that changes at random, and knows what its clients should see.
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { type Bus, defineInterface } from 'libdbus';
import { Random } from '../harness/random.js';

const properties = {
  Writable: { type: 'u', access: 'readwrite' },
  Announced: { type: 'u' },
  Invalidated: { type: 'u', emitsChanged: 'invalidates' },
  Silent: { type: 'u', emitsChanged: false },
  Constant: { type: 'u', emitsChanged: 'const' },
} as const;
export const PROPERTY_NAMES = Object.keys(properties);
const CHANGING = PROPERTY_NAMES.filter((name) => name !== 'Constant');
const INTERFACES = ['A', 'B'].map((name) => defineInterface(`com.example.${name}`, { properties }));
const PATHS = ['/t/a', '/t/b', '/t/a/x', '/t/a/y'];
const PREFIXES = ['/t', '/t/a'];
export const MANAGERS = ['/t', '/t/a'];

type Row = Record<string, number>;
export const isBelow = (path: string, parent: string) => path.startsWith(`${parent}/`);
const isWithin = (path: string, prefix: string) => path === prefix || isBelow(path, prefix);

/** Like a database, it answers late with what was true when it was asked. */
export class Delays {
  /** Answers that wait for `releaseOne` or `stopHolding`. */
  readonly held: (() => void)[] = [];
  #isHolding = true;

  constructor(private readonly random: Random) {}

  late = <T>(value: T): T | Promise<T> => {
    const choice = this.random.below(16);
    if (choice < 4) return value;
    if (choice < 10) return turn(value);
    if (choice < 15 || !this.#isHolding) return sleep(1 + this.random.below(4), value);
    return new Promise((resolve) => this.held.push(() => resolve(value)));
  };

  releaseOne(): void {
    if (this.held.length > 0) this.held.splice(this.random.below(this.held.length), 1)[0]();
  }

  stopHolding(): void {
    this.#isHolding = false;
    while (this.held.length > 0) this.releaseOne();
  }
}

export class RandomService {
  readonly managers = new Map<string, { close(): void }>();
  readonly #exports = new Map<string, { row: Row; handle }>();
  readonly #subtrees = new Map<string, { prefix: string; table: Map<string, Row>; handle }>();
  #lastValue = 0;

  constructor(
    private readonly bus: Bus,
    private readonly random: Random,
    private readonly delays: Delays,
    private readonly note: (step: string) => void,
  ) {
    for (const path of MANAGERS) this.toggleManager(path);
  }

  /** No value is used twice, so a stale one cannot pass for the right one. */
  newValue(): number {
    return ++this.#lastValue;
  }

  somePlace() {
    return { path: this.random.pick(PATHS), description: this.random.pick(INTERFACES) };
  }

  /** What `Get` should give, by path and interface. */
  objects(): { path: string; name: string; row: Row }[] {
    return PATHS.flatMap((path) =>
      INTERFACES.flatMap(({ name }) => {
        const nearestFirst = PREFIXES.toReversed().map((prefix) =>
          this.#subtrees.get(`${prefix} ${name}`)?.table.get(path),
        );
        const row = this.#exports.get(`${path} ${name}`)?.row ?? nearestFirst.find(Boolean);
        return row ? [{ path, name, row }] : [];
      }),
    );
  }

  toggleManager(path: string): void {
    const manager = this.managers.get(path);
    this.note(`${manager ? 'close' : 'export'} the manager ${path}`);
    manager?.close();
    if (!this.managers.delete(path)) this.managers.set(path, this.bus.exportObjectManager(path));
  }

  toggleExport(): void {
    const { path, description } = this.somePlace();
    const key = `${path} ${description.name}`;
    if (this.#close(this.#exports, key, `close the export ${key}`)) return;
    const row = this.#newRow();
    const computed = PROPERTY_NAMES.filter(() => this.random.oneIn(3));
    const stored = Object.entries(row).filter(([name]) => !computed.includes(name));
    const getters = computed.map((name) => [name, () => this.delays.late(row[name])]);
    this.note(`export ${key} ${JSON.stringify(row)} with getters for [${computed}]`);
    const handle = this.bus.export(path, description, {
      properties: Object.fromEntries(stored),
      getters: Object.fromEntries(getters),
      setters: { Writable: (value) => void (row.Writable = value) },
    });
    this.#exports.set(key, { row, handle });
  }

  changeExport(): void {
    if (this.#exports.size === 0) return;
    const [key, { row, handle }] = this.random.pick([...this.#exports]);
    const name = this.random.pick(CHANGING);
    row[name] = this.newValue();
    this.note(`set ${key} ${name} ${row[name]}`);
    handle.set(name, row[name]);
  }

  toggleSubtree(): void {
    const prefix = this.random.pick(PREFIXES);
    const description = this.random.pick(INTERFACES);
    const key = `${prefix} ${description.name}`;
    if (this.#close(this.#subtrees, key, `close the subtree ${key}`)) return;
    const paths = PATHS.filter((path) => isWithin(path, prefix) && this.random.oneIn(2));
    const table = new Map(paths.map((path) => [path, this.#newRow()]));
    const slow = ['find', 'list', ...PROPERTY_NAMES].filter(() => this.random.oneIn(2));
    const answer = (name, value) => (slow.includes(name) ? this.delays.late(value) : value);
    const getters = PROPERTY_NAMES.map((name) => [name, (row) => answer(name, row[name])]);
    this.note(`export the subtree ${key} ${JSON.stringify([...table])} with slow [${slow}]`);
    const handle = this.bus.exportSubtree(prefix, description, {
      find: (path) => answer('find', structuredClone(table.get(path))),
      list: () => answer('list', [...table.keys()]),
      getters: Object.fromEntries(getters),
      setters: {
        Writable(_, value, { path }) {
          if (table.has(path)) table.get(path)!.Writable = value;
        },
      },
    });
    this.#subtrees.set(key, { prefix, table, handle });
  }

  /** Adds, changes or removes an object of a subtree. */
  changeSubtree(): void {
    if (this.#subtrees.size === 0) return;
    const [key, { prefix, table, handle }] = this.random.pick([...this.#subtrees]);
    const path = this.random.pick(PATHS.filter((each) => isWithin(each, prefix)));
    const row = table.get(path);
    if (!row) {
      table.set(path, this.#newRow());
      this.note(`subtree ${key}: added ${path} ${JSON.stringify(table.get(path))}`);
      handle.added(path);
    } else if (this.random.oneIn(3)) {
      table.delete(path);
      this.note(`subtree ${key}: removed ${path}`);
      handle.removed(path);
    } else {
      const name = this.random.pick(CHANGING);
      const names = this.random.oneIn(4) ? [] : [name];
      row[name] = this.newValue();
      this.note(`subtree ${key}: changed ${path} [${names}] after ${name} became ${row[name]}`);
      handle.changed(path, ...names);
    }
  }

  #newRow(): Row {
    const value = this.newValue();
    return Object.fromEntries(PROPERTY_NAMES.map((name) => [name, value]));
  }

  #close(open: Map<string, { handle }>, key: string, step: string): boolean {
    if (!open.has(key)) return false;
    this.note(step);
    open.get(key)!.handle.close();
    return open.delete(key);
  }
}
