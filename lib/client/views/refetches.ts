import { standardError } from '../../values/errors.js';
import { PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import type { Variant } from '../../values/variant.js';
import { discard } from '../../values/descriptors/discard.js';
import type { RemoteObject } from '../remote-object.js';
import { isUnexplained } from './error-kinds.js';
import { Throttle } from './throttle.js';
import { entryOf, type PropertyRef } from './view.js';

/** Without a limit, a service could keep invalidating new properties and never reply to Get. */
const MAX_REFETCHES = 10_000;

interface Fetch {
  /** The property has been invalidated again, perhaps after the service read it. */
  isRepeated: boolean;
}

/**
 * Fetches invalidated properties, each with one call at a time. If Get fails for no known reason,
 * it tries GetAll. A reload would not do: one failing getter may fail it, and so empty the view.
 */
export class Refetches {
  /**
   * The pending fetches whose replies are still wanted, by path and interface, then by property.
   */
  readonly #wanted = new Map<string, Map<string, Fetch>>();
  #pendingCalls = 0;
  #limitError: Error | undefined;
  /** Spaces out the calls of GetAll, since a service may answer each with another invalidation. */
  #throttle: Throttle | undefined;
  readonly #throttled: (() => void)[] = [];

  constructor(
    private readonly object: RemoteObject,
    private readonly onReply: (
      ref: PropertyRef,
      value: Variant | undefined,
      error?: unknown,
    ) => void,
  ) {}

  /** Resolves after the reply, or at once if no new call is made. It never rejects. */
  async request(ref: PropertyRef, member: 'Get' | 'GetAll' = 'Get'): Promise<void> {
    const [path, name, property] = ref;
    const key = `${path} ${name}`;
    const fetches = this.#wanted.get(key) ?? new Map<string, Fetch>();
    const pending = fetches.get(property);
    if (pending) {
      pending.isRepeated = true;
      return;
    }
    if (this.#pendingCalls >= MAX_REFETCHES) {
      this.#limitError ??= standardError('LimitsExceeded', 'Too many properties are being fetched');
      this.onReply(ref, undefined, this.#limitError);
      return;
    }
    const fetch = { isRepeated: false };
    fetches.set(property, fetch);
    this.#wanted.set(key, fetches);
    this.#pendingCalls++;
    const settle = (value: Variant | undefined, error?: unknown): void => {
      this.#pendingCalls--;
      if (this.#wanted.get(key)?.get(property) !== fetch) {
        discard(value);
        return;
      }
      this.supersede(path, name, { [property]: value });
      const triesAgain = member === 'Get' && isUnexplained(error);
      this.onReply(ref, value, triesAgain ? undefined : error);
      if (triesAgain) void this.request(ref, 'GetAll');
      else if (fetch.isRepeated) void this.request(ref);
    };
    const reading = member === 'Get' ? this.#get(ref) : this.#getFromAll(ref);
    await reading.then(settle, (error) => settle(undefined, error));
  }

  /** Ignores the replies to all pending fetches, since a snapshot has replaced every value. */
  supersedeAll(): void {
    this.#wanted.clear();
  }

  /**
   * Ignores the pending replies for these properties, or for the whole interface. A signal has
   * brought their values, and a reply may be older.
   */
  supersede(path: string, name: string, properties?: object): void {
    if (this.#wanted.size === 0) return;
    const key = `${path} ${name}`;
    const fetches = this.#wanted.get(key);
    for (const property of Object.keys(properties ?? {})) fetches?.delete(property);
    if (!properties || fetches?.size === 0) this.#wanted.delete(key);
  }

  #get([path, name, property]: PropertyRef): Promise<Variant> {
    const object = this.object.at(path);
    return object.callForReply(PROPERTIES_INTERFACE, 'Get', 'ss', [name, property], 'v');
  }

  async #getFromAll([path, name, property]: PropertyRef): Promise<Variant | undefined> {
    await this.#waitForThrottle();
    const object = this.object.at(path);
    const all = await object.callForReply(PROPERTIES_INTERFACE, 'GetAll', 's', [name], 'a{sv}');
    const value = entryOf(all, property);
    delete all[property];
    discard(all);
    return value;
  }

  #waitForThrottle(): Promise<void> {
    this.#throttle ??= new Throttle(() => {
      for (const resume of this.#throttled.splice(0)) resume();
    });
    const turn = new Promise<void>((resolve) => this.#throttled.push(resolve));
    this.#throttle.request();
    return turn;
  }
}
