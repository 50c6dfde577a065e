import { Timer } from '../../addon/timers.js';
import { now, timeLeft } from '../../addon/waiting.js';
import type { Variants } from '../../values/variant.js';
import type { InterfaceDescription } from '../../description/description.js';
import { setEntry } from '../../support/dicts.js';
import { discard } from '../../values/descriptors/discard.js';
import { PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import type { RemoteObject } from '../remote-object.js';
import { isMissingObject, isMissingProperty, isAnyOf, isTransient } from './error-kinds.js';

/** How many properties to ask of a service that may be hung. Two, since one may be what hangs. */
const PROBES = 2;

/** One attempt to read the described properties one by one. */
class Readout {
  readonly #variants: Variants = {};
  readonly #failures = new Map<string, unknown>();
  readonly #readable: string[];
  #isAbandoned = false;
  /** Set by `beginCautiously`. It never rejects. */
  #reading: Promise<void> | undefined;

  constructor(
    private readonly object: RemoteObject,
    private readonly description: InterfaceDescription,
  ) {
    const { properties } = description;
    this.#readable = Object.keys(properties).filter((key) => properties[key]!.access !== 'write');
  }

  /** Begins while GetAll is still pending. No call lasts beyond `deadline`. */
  beginCautiously(deadline: number): void {
    this.#reading = this.#probeAndRead(deadline);
  }

  abandon(): void {
    this.#isAbandoned = true;
    void this.#reading?.then(() => discard(this.#variants));
  }

  /** Throws the error of GetAll if no property can be read. */
  async finish(getAllError: unknown): Promise<Variants> {
    const { object } = this;
    await (this.#reading ?? Promise.all(this.#readable.map((each) => this.#read(object, each))));
    if (this.#failures.size === this.#readable.length) throw getAllError;

    // After GetAll has hung, a Get that hangs too shows which getter is at fault.
    const isCulprit = (error: unknown): boolean =>
      isAnyOf(getAllError, 'NoReply') && isAnyOf(error, 'NoReply');
    const transient = [...this.#failures.values()].find(
      (error) => isTransient(error) && !isCulprit(error),
    );
    const isAborted = object.settings.signal?.aborted || !object.isConnected;
    if (isAborted || this.#isAbandoned || transient) {
      discard(this.#variants);
      throw transient ?? getAllError;
    }
    for (const [member, error] of this.#failures) {
      // A service may leave any property out.
      if (isMissingProperty(error)) continue;
      object.report(error, { interface: this.description.name, member });
    }
    return this.#variants;
  }

  /**
   * Asks for most properties only once the service has answered for one. Each call that a hung
   * service leaves unanswered counts against the bus's limit of pending calls.
   */
  async #probeAndRead(deadline: number): Promise<void> {
    const { object } = this;
    const read = (property: string): Promise<void> =>
      this.#read(object.with({ ...object.settings, timeout: timeLeft(deadline) }), property);
    const probes = this.#readable.slice(0, PROBES).map(read);
    if (probes.length === 0) return;
    await Promise.race(probes);
    if ([...this.#failures.values()].some(isTransient)) this.#isAbandoned = true;
    const rest = this.#isAbandoned ? [] : this.#readable.slice(PROBES);
    await Promise.all([...probes, ...rest.map(read)]);
  }

  async #read(object: RemoteObject, property: string): Promise<void> {
    const { name } = this.description;
    try {
      const variant = await object.callForReply(
        PROPERTIES_INTERFACE,
        'Get',
        'ss',
        [name, property],
        'v',
      );
      setEntry(this.#variants, property, variant);
    } catch (error) {
      this.#failures.set(property, error);
    }
  }
}

/**
 * Reads the properties of one interface with GetAll. If that fails, it reads them one by one with
 * Get, since a single getter that fails or hangs does the same to the whole GetAll.
 */
export class PropertyLoader {
  /**
   * The last object on which GetAll succeeded. Each owner of the name has its own `RemoteObject`.
   */
  #lastSucceeded: RemoteObject | undefined;

  constructor(private readonly description: InterfaceDescription) {}

  async load(object: RemoteObject): Promise<Variants> {
    const { description } = this;
    const { timeout } = object.settings;
    const deadline = now() + timeout;
    let standby: Readout | undefined;
    // Get begins before GetAll has timed out, so that a hung service costs one timeout in all.
    const halfway = new Timer(() => {
      standby = new Readout(object, description);
      standby.beginCautiously(deadline);
    });
    halfway.start(timeout / 2);
    try {
      const variants = await object.callForReply(
        PROPERTIES_INTERFACE,
        'GetAll',
        's',
        [description.name],
        'a{sv}',
      );
      halfway.stop();
      standby?.abandon();
      this.#lastSucceeded = object;
      return variants;
    } catch (error) {
      halfway.stop();
      if (standby && isAnyOf(error, 'NoReply')) return await standby.finish(error);
      standby?.abandon();
      if (this.#wouldFailGetToo(object, error)) throw error;
      return await new Readout(object, description).finish(error);
    }
  }

  #wouldFailGetToo(object: RemoteObject, error: unknown): boolean {
    if (isAnyOf(error, 'NoReply', 'UnknownObject')) return true;
    // If GetAll has never succeeded, these may be about GetAll itself, or about one property.
    const isRefused = isMissingObject(error) || isAnyOf(error, 'AccessDenied', 'LimitsExceeded');
    return isRefused && object === this.#lastSucceeded;
  }
}
