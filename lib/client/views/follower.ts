import { ignore } from '../../support/callbacks.js';
import { DISCONNECTED, isStandardError } from '../../values/errors.js';
import { registration, type Registration } from '../../support/registration.js';
import { Flag } from '../../values/header.js';
import { isFixedName, PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import type { Variant } from '../../values/variant.js';
import { expectingReply } from '../call-options.js';
import { withOwnStack } from '../call.js';
import { discard } from '../discard.js';
import type { RemoteObject } from '../remote-object.js';
import type { SignalRule } from '../signals/rule.js';
import { Waits } from './waits.js';

/** A service could otherwise invalidate new properties for ever, and answer for none. */
const MAX_REFETCHES = 10_000;

/** A copy of something that a service has. */
export interface View<Snapshot> {
  readonly signals: readonly {
    readonly rule: SignalRule;
    readonly signature: string;
    readonly apply: (body: never, path: string) => void;
  }[];
  fetch(object: RemoteObject): Promise<Snapshot>;
  fill(snapshot: Snapshot): void;
  clear(): void;
}

/**
 * Keeps a view equal to what a name's current owner has. It subscribes first and fetches second.
 * Signals that arrive before the snapshot are already part of it, and are skipped.
 */
export class Follower {
  owner: string | null = null;
  /** False during the first load, of which the program hears nothing but the result. */
  isLive = false;
  /** By the program, by its abort signal, or with the bus. */
  isClosed = false;
  readonly waits = new Waits();

  readonly #object: RemoteObject;
  readonly #handles: Registration[] = [];
  /** The properties being fetched, each with whether it has been invalidated again since. */
  #refetching = new Map<string, boolean>();
  #isLoaded = false;
  #load: Promise<void> | undefined;
  /** Changes with the owner, which makes the answers still to come worthless. */
  #epoch = 0;

  constructor(object: RemoteObject) {
    this.#object = object;
  }

  async start<Snapshot>(view: View<Snapshot>): Promise<Registration> {
    try {
      await this.#subscribe(view);
      for (let load; load !== this.#load;) await (load = this.#load);
      if (this.isClosed) throw DISCONNECTED.toError();
    } catch (error) {
      this.close();
      this.#object.settings.signal?.throwIfAborted();
      throw withOwnStack(error);
    }
    this.isLive = true;
    return registration(this.close);
  }

  /** Fetches an invalidated property. `use` gets `undefined` if the service will not give it. */
  refetch(path: string, name: string, property: string, use: (value?: Variant) => void): void {
    const key = `${path} ${name} ${property}`;
    const fetching = this.#refetching;
    const isUnderWay = fetching.has(key);
    if (!isUnderWay && fetching.size >= MAX_REFETCHES) return use();
    fetching.set(key, isUnderWay);
    if (isUnderWay) return;
    const epoch = this.#epoch;
    const done = (value?: Variant): void => {
      if (epoch !== this.#epoch) return discard(value);
      const again = fetching.get(key);
      fetching.delete(key);
      use(value);
      this.waits.test();
      if (again && epoch === this.#epoch) this.refetch(path, name, property, use);
    };
    this.#atOwner(path)
      .ask(PROPERTIES_INTERFACE, 'Get', 'ss', [name, property], 'v')
      .then(done, () => done());
  }

  async #subscribe<Snapshot>(view: View<Snapshot>): Promise<void> {
    const { client, destination, settings } = this.#object;
    const options = { signal: settings.signal };
    for (const { rule, signature, apply } of view.signals) {
      const filter = { rule: { ...rule, sender: destination }, signature };
      const listener = ({ body, path }: { body: unknown[]; path: string }): void => {
        if (this.#isLoaded) apply(body as never, path);
        else discard(body);
        this.waits.test();
      };
      this.#handles.push(await client.subscriptions.listen(filter, listener, options));
    }
    const onOwner = (owner: string | null): void => this.#onOwner(view, owner);
    this.#handles.push(await client.watchOwner(destination, onOwner, settings.signal, this.close));
    if (this.owner !== null || settings.flags & Flag.NoAutoStart) return;
    if (destination === undefined || isFixedName(destination)) return;
    // A service that cannot be started may still turn up later.
    await client.daemon
      .call('StartServiceByName', 'su', [destination, 0], 'u', expectingReply(settings))
      .catch(ignore);
  }

  readonly close = (): void => {
    this.isClosed = true;
    this.#beginEpoch();
    for (const each of this.#handles) each.close();
    this.waits.close();
  };

  report(error: unknown, path = this.#object.path, name?: string): void {
    this.#object.client.link.report(error, { path, interface: name });
  }

  #onOwner<Snapshot>(view: View<Snapshot>, owner: string | null): void {
    const epoch = this.#beginEpoch();
    this.owner = owner;
    view.clear();
    this.waits.test();
    if (owner === null || epoch !== this.#epoch) return;
    const { loading } = this.#object.client;
    const load = this.#fill(view, epoch).finally(() => loading.delete(load));
    load.catch(ignore);
    loading.add((this.#load = load));
  }

  async #fill<Snapshot>(view: View<Snapshot>, epoch: number): Promise<void> {
    const { client, path } = this.#object;
    try {
      const snapshot = await view.fetch(this.#atOwner(path));
      if (epoch !== this.#epoch) return discard(snapshot);
      this.#isLoaded = true;
      view.fill(snapshot);
      this.waits.test();
    } catch (error) {
      const isLost = isStandardError(error, 'Disconnected');
      if (!this.isLive && (isLost || epoch === this.#epoch)) throw error;
      if (epoch !== this.#epoch || isLost) return;
      // The new owner may not have the object yet. Its signals will then fill the view.
      this.#isLoaded = true;
      client.link.report(error, { path });
    }
  }

  #beginEpoch(): number {
    this.#isLoaded = false;
    this.#refetching = new Map();
    return ++this.#epoch;
  }

  /** A unique name's replies cannot be forged. */
  #atOwner(path: string): RemoteObject {
    return this.#object.at(this.owner || this.#object.destination, path);
  }
}
