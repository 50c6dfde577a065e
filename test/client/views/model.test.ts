// Random histories of a service, with its answers held back and let go in any order. Once it is
// quiet, every view must equal the service. HISTORIES runs more of them, and SEED others.
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, test } from 'vitest';
import { privateBus, waitFor } from '../../harness/index.js';
import { Random, seeds } from '../../harness/random.js';
import { NAME, open, roundTrip } from '../../harness/thing.js';
import { type Actor, foreignService, Item, ownService, ROOT, type Values } from './actors.js';

const PATHS = ['/m/a', '/m/b', '/m/b/c'];
const REPLACE_AND_ALLOW = 3;
const STEPS = 80;

/** A view, as what it shows and what it should show, given the service's values by path. */
type Check = (objects: Record<string, Values>) => [shown: unknown, wanted: unknown];

class History {
  readonly log: string[] = [];
  readonly #checks: Check[] = [];
  readonly #opening: Promise<unknown>[] = [];
  readonly #held: (() => void)[] = [];
  #isQuiet = false;
  #counter = 0;
  #back: Promise<unknown> | undefined;
  /** The last one owns the name, and the others are in line for it. */
  readonly #actors: Actor[] = [];

  constructor(
    private readonly random: Random,
    private readonly bus,
    private readonly makeActor: (delay: () => Promise<void>) => Promise<Actor>,
  ) {}

  async begin(): Promise<void> {
    await this.openObjects();
    for (const path of PATHS) await this.openProperties(path);
    await Promise.all(this.#opening);
    await this.takeOver();
  }

  async takeOver(): Promise<void> {
    const actor = await this.makeActor(this.#delay);
    this.#actors.push(actor);
    for (const path of PATHS) if (!this.random.oneIn(3)) this.toggle(path, actor);
    await actor.callDaemon('RequestName', 'su', [NAME, REPLACE_AND_ALLOW]);
  }

  async leave(): Promise<void> {
    if (this.#actors.length > 1) await this.#actors.pop()!.leave();
  }

  toggle(path = this.random.pick(PATHS), actor = this.#someActor()): void {
    if (actor.objects.delete(path)) return actor.removed(path);
    const values = Object.keys(Item.properties).map((key) => [key, ++this.#counter]);
    actor.objects.set(path, Object.fromEntries(values));
    actor.added(path);
  }

  change(): void {
    const [path, actor] = [this.random.pick(PATHS), this.#someActor()];
    const property = this.random.pick(['Stored', 'Computed', 'Lazy', 'Lazy', 'Secret']);
    const values = actor.objects.get(path);
    if (!values) return;
    values[property] = ++this.#counter;
    actor.changed(path, property);
  }

  release(): void {
    for (let count = this.random.below(8); count > 0 && this.#held.length > 0; count--) {
      this.#held.splice(this.random.below(this.#held.length), 1)[0]();
    }
  }

  /** Lets what has been sent arrive, and the calls that it causes too. */
  async deliver(): Promise<void> {
    await this.#back;
    await this.#actors.at(-1)!.callDaemon('GetId');
    await roundTrip(this.bus);
    await this.#actors.at(-1)!.callDaemon('GetId');
  }

  async reconnect(): Promise<void> {
    await this.#back;
    const { connection } = this.bus;
    connection.close();
    // Not the `reconnect` event, which waits for answers that are being held back.
    this.#back = waitFor(() => this.bus.connection !== connection);
  }

  async openProperties(path = this.random.pick(PATHS)): Promise<void> {
    await this.#open(this.bus.proxy(Item, NAME, path).watch(), (live) => (objects) => [
      live.values,
      objects[path] ?? {},
    ]);
  }

  async openObjects(): Promise<void> {
    await this.#open(this.bus.watchObjects(NAME, ROOT), (live) => {
      const items = live.of(Item);
      const told = structuredClone(items.objects);
      items.on('added', (path, values) => (told[path] = { ...values }));
      items.on('removed', (path) => delete told[path]);
      items.on('changed', (path, changed, previous) => {
        const isInStep = isDeepStrictEqual(previous, told[path]);
        const values = Object.entries({ ...previous, ...changed }).filter(([, value]) => value);
        told[path] = isInStep ? Object.fromEntries(values) : 'out of step';
      });
      return (objects) => {
        const whole = Object.keys(live.objects).map((at) => [at, live.objects[at][Item.name]]);
        return [
          [live.owner, Object.fromEntries(whole), items.objects, told],
          [this.#actors.at(-1)?.uniqueName ?? null, objects, objects, objects],
        ];
      };
    });
  }

  async end(): Promise<void> {
    this.#isQuiet = true;
    for (const release of this.#held.splice(0)) release();
    await Promise.all(this.#opening);
    await this.deliver();
    const { objects, hidden } = this.#actors.at(-1)!;
    const visible = (values: Values) =>
      Object.fromEntries(Object.entries(values).filter(([key]) => !hidden.includes(key)));
    const truth = Object.fromEntries([...objects].map(([path, each]) => [path, visible(each)]));
    const wrong = () =>
      this.#checks.map((check) => check(truth)).filter((pair) => !isDeepStrictEqual(...pair));
    await waitFor(
      () => wrong().length === 0,
      () => `these to be equal: ${JSON.stringify(wrong()[0])} after ${this.log.join(' ')}`,
    );
    // An answer that was still on its way must not undo it.
    await this.deliver();
    expect(wrong()).toEqual([]);
    expect(this.#checks.length).toBeGreaterThan(PATHS.length);
  }

  /** With nobody left to own the name, every view is empty. */
  async desert(): Promise<void> {
    for (const actor of this.#actors.splice(0)) await actor.leave();
    await waitFor(async () => !(await this.bus.daemon.methods.NameHasOwner(NAME)));
    for (const [shown, wanted] of this.#checks.map((check) => check({})))
      expect(shown).toEqual(wanted);
  }

  async #open(opening: Promise<any>, makeCheck: (live: any) => Check): Promise<void> {
    const opened = opening.then(
      (live) => this.#checks.push(makeCheck(live)),
      (error) => expect(error.errorName).toMatch(/Unknown(Object|Interface)|Disconnected/),
    );
    this.#opening.push(opened);
  }

  #someActor(): Actor {
    return this.random.oneIn(5) ? this.random.pick(this.#actors) : this.#actors.at(-1)!;
  }

  readonly #delay = (): Promise<void> =>
    this.#isQuiet ? Promise.resolve() : new Promise((resolve) => this.#held.push(resolve));
}

const ODDS = {
  change: 30,
  deliver: 20,
  release: 14,
  toggle: 8,
  openProperties: 4,
  openObjects: 4,
  takeOver: 1,
  leave: 1,
  reconnect: 1,
};
const ACTIONS = Object.entries(ODDS).flatMap(([action, odds]) => Array(odds).fill(action));

describe.each([
  ['this package', ownService],
  ['another library', foreignService],
])('with a service of %s', (_, makeService) => {
  test.each(seeds(Number(process.env.HISTORIES ?? 10)))(
    'every view ends equal to it (seed %i)',
    async (seed) => {
      const random = new Random(seed);
      const daemon = await privateBus();
      const bus = await open(daemon, { reconnect: { minDelay: 1 } });
      // A new owner may lack an object. Nothing else may go wrong.
      const errors = [];
      bus.on('handlerError', (error: any) => /Unknown/.test(error.errorName) || errors.push(error));
      const history = new History(random, bus, (delay) => makeService(daemon, random, delay));
      const actions = Array.from({ length: STEPS }, () => random.pick(ACTIONS));
      await history.begin();
      for (const action of actions) {
        history.log.push(action);
        const step = history[action]();
        // Without a wait, several changes fall into one tick.
        if (step) await step;
      }
      await history.end();
      await history.desert();
      expect(errors).toEqual([]);
    },
  );
});
