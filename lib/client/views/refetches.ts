import { standardError } from '../../values/errors.js';
import { PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import type { Variant } from '../../values/variant.js';
import { discard } from '../../values/discard.js';
import type { RemoteObject } from '../remote-object.js';
import type { Place } from './view.js';

/** A service could otherwise invalidate new properties for ever, and answer for none. */
const MAX_REFETCHES = 10_000;

interface Fetch {
  /** The property has been invalidated again, perhaps after the service read it. */
  isRepeated: boolean;
}

/** Fetches invalidated properties, each with one call at a time. */
export class Refetches {
  /** The fetches whose answers are wanted, by path and interface, and then by property. */
  readonly #wanted = new Map<string, Map<string, Fetch>>();
  #unanswered = 0;
  #full: Error | undefined;

  constructor(
    private readonly object: RemoteObject,
    private readonly onAnswer: (place: Place, value: Variant | undefined, error?: unknown) => void,
  ) {}

  /** If it makes a call, it resolves once that has been answered. It never rejects. */
  async request(place: Place): Promise<void> {
    const [path, name, property] = place;
    const key = `${path} ${name}`;
    const fetches = this.#wanted.get(key) ?? new Map<string, Fetch>();
    const underWay = fetches.get(property);
    if (underWay) return void (underWay.isRepeated = true);
    if (this.#unanswered >= MAX_REFETCHES) {
      this.#full ??= standardError('LimitsExceeded', 'Too many properties are being fetched');
      return this.onAnswer(place, undefined, this.#full);
    }
    const fetch = { isRepeated: false };
    this.#wanted.set(key, fetches.set(property, fetch));
    this.#unanswered++;
    const settle = (value: Variant | undefined, error?: unknown): void => {
      this.#unanswered--;
      if (this.#wanted.get(key)?.get(property) !== fetch) return discard(value);
      this.supersede(path, name, { [property]: value });
      this.onAnswer(place, value, error);
      if (fetch.isRepeated) void this.request(place);
    };
    await this.object
      .at(path)
      .ask(PROPERTIES_INTERFACE, 'Get', 'ss', [name, property], 'v')
      .then(settle, (error) => settle(undefined, error));
  }

  /** A snapshot has told of everything. */
  supersedeAll(): void {
    this.#wanted.clear();
  }

  /** A signal has told of these properties, or of all. An answer still to come may be older. */
  supersede(path: string, name: string, properties?: object): void {
    if (this.#wanted.size === 0) return;
    const key = `${path} ${name}`;
    const fetches = this.#wanted.get(key);
    for (const property of Object.keys(properties ?? {})) fetches?.delete(property);
    if (!properties || fetches?.size === 0) this.#wanted.delete(key);
  }
}
