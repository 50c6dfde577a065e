import type { InterfaceDescription } from '../../description/description.js';
import { setEntry } from '../../support/dicts.js';
import { discard } from '../../values/discard.js';
import { PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import type { RemoteObject } from '../remote-object.js';
import { isAbsent, isAnyOf, mayPass } from './refusals.js';
import type { Variants } from './view.js';

/** Reads the properties of one interface: with GetAll, or else one by one, since one can spoil it. */
export class PropertyLoader {
  /** The last object whose GetAll has worked. Each owner has its own. */
  #proven: RemoteObject | undefined;

  constructor(private readonly description: InterfaceDescription) {}

  async load(object: RemoteObject): Promise<Variants> {
    const { name } = this.description;
    try {
      const variants = await object.ask(PROPERTIES_INTERFACE, 'GetAll', 's', [name], 'a{sv}');
      this.#proven = object;
      return variants;
    } catch (error) {
      if (this.#wouldFailGetToo(object, error)) throw error;
      return await this.#loadEach(object, error);
    }
  }

  #wouldFailGetToo(object: RemoteObject, error: unknown): boolean {
    if (isAnyOf(error, 'NoReply', 'UnknownObject')) return true;
    // From a GetAll that has never worked, these may be about that method, or about one property.
    const isRefused = isAbsent(error) || isAnyOf(error, 'AccessDenied', 'LimitsExceeded');
    return isRefused && object === this.#proven;
  }

  /** Throws the error of GetAll if no property can be read. */
  async #loadEach(object: RemoteObject, errorOfAll: unknown): Promise<Variants> {
    const { name, properties } = this.description;
    const variants: Variants = {};
    const failures = new Map<string, unknown>();
    const read = async (property: string): Promise<void> => {
      try {
        const variant = await object.ask(PROPERTIES_INTERFACE, 'Get', 'ss', [name, property], 'v');
        setEntry(variants, property, variant);
      } catch (error) {
        failures.set(property, error);
      }
    };
    const readable = Object.keys(properties).filter((key) => properties[key]!.access !== 'write');
    await Promise.all(readable.map(read));
    if (failures.size === readable.length) throw errorOfAll;

    const errors = [...failures.values()];
    const isCutShort = object.settings.signal?.aborted || !object.isConnected;
    if (isCutShort || errors.some(mayPass)) {
      discard(variants);
      throw errors.find(mayPass) ?? errorOfAll;
    }
    for (const [member, error] of failures) {
      // A service may leave any property out.
      if (isAbsent(error) || isAnyOf(error, 'UnknownProperty')) continue;
      object.report(error, { interface: name, member });
    }
    return variants;
  }
}
