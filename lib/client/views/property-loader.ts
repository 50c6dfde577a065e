import type { Variants } from '../../values/variant.js';
import type { InterfaceDescription } from '../../description/description.js';
import { setEntry } from '../../support/dicts.js';
import { discard } from '../../values/descriptors/discard.js';
import { PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import type { RemoteObject } from '../remote-object.js';
import { isMissingObject, isAnyOf, isTransient } from './error-kinds.js';

/**
 * Reads the properties of one interface with GetAll. If that fails, it reads them one by one with
 * Get, since a single failing getter fails the whole GetAll.
 */
export class PropertyLoader {
  /**
   * The last object on which GetAll succeeded. Each owner of the name has its own `RemoteObject`.
   */
  #lastSucceeded: RemoteObject | undefined;

  constructor(private readonly description: InterfaceDescription) {}

  async load(object: RemoteObject): Promise<Variants> {
    const { name } = this.description;
    try {
      const variants = await object.callForReply(
        PROPERTIES_INTERFACE,
        'GetAll',
        's',
        [name],
        'a{sv}',
      );
      this.#lastSucceeded = object;
      return variants;
    } catch (error) {
      if (this.#wouldFailGetToo(object, error)) throw error;
      return await this.#loadEach(object, error);
    }
  }

  #wouldFailGetToo(object: RemoteObject, error: unknown): boolean {
    if (isAnyOf(error, 'NoReply', 'UnknownObject')) return true;
    // If GetAll has never succeeded, these may be about GetAll itself, or about one property.
    const isRefused = isMissingObject(error) || isAnyOf(error, 'AccessDenied', 'LimitsExceeded');
    return isRefused && object === this.#lastSucceeded;
  }

  /** Throws the error of GetAll if no property can be read. */
  async #loadEach(object: RemoteObject, getAllError: unknown): Promise<Variants> {
    const { name, properties } = this.description;
    const variants: Variants = {};
    const failures = new Map<string, unknown>();
    const read = async (property: string): Promise<void> => {
      try {
        const variant = await object.callForReply(
          PROPERTIES_INTERFACE,
          'Get',
          'ss',
          [name, property],
          'v',
        );
        setEntry(variants, property, variant);
      } catch (error) {
        failures.set(property, error);
      }
    };
    const readable = Object.keys(properties).filter((key) => properties[key]!.access !== 'write');
    await Promise.all(readable.map(read));
    if (failures.size === readable.length) throw getAllError;

    const errors = [...failures.values()];
    const isAborted = object.settings.signal?.aborted || !object.isConnected;
    if (isAborted || errors.some(isTransient)) {
      discard(variants);
      throw errors.find(isTransient) ?? getAllError;
    }
    for (const [member, error] of failures) {
      // A service may leave any property out.
      if (isMissingObject(error) || isAnyOf(error, 'UnknownProperty')) continue;
      object.report(error, { interface: name, member });
    }
    return variants;
  }
}
