import { isStandardError } from '../values/errors.js';
import type { InterfaceDescription } from '../description/description.js';
import type { Variant } from '../values/variant.js';
import { discard } from '../values/descriptors/discard.js';
import { readableNames } from '../description/lookup.js';
import { explain } from './errors.js';
import { printError } from './output.js';
import type { Target } from './target.js';

export type Reading = { value: unknown } | { error: string };

/** By interface name, then by property name. */
export type Readings = Map<string, Map<string, Reading>>;

/** Reads every readable property. After one timeout, the object is asked nothing more. */
export async function readValues(
  object: Target,
  interfaces: InterfaceDescription[],
): Promise<{ readings: Readings; timedOut: boolean }> {
  const readings: Readings = new Map();
  let timeout: Reading | undefined;

  function failure(error: unknown): Reading {
    if (isStandardError(error, 'Disconnected')) throw error;
    const reading = { error: explain(error) };
    if (isStandardError(error, 'NoReply')) {
      printError(`${object.address.path}: cannot read the properties: ${reading.error}`);
      timeout = reading;
    }
    return reading;
  }

  for (const description of interfaces) {
    const interfaceName = description.name;
    const names = readableNames(description);
    let all = new Map<string, Variant>();
    if (names.length > 0 && !timeout) {
      await object.properties.GetAll(interfaceName).then((values) => {
        all = new Map(Object.entries(values));
      }, failure);
    }
    const values = new Map<string, Reading>();
    for (const name of names) {
      // One bad property can fail GetAll or be missing from it. Get tells which, and why.
      const reading =
        all.get(name) ?? timeout ?? (await object.get(interfaceName, name).catch(failure));
      values.set(name, reading);
      all.delete(name);
    }
    discard(all);
    readings.set(interfaceName, values);
  }
  return { readings, timedOut: timeout !== undefined };
}
