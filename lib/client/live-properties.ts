import { runCallback } from '../support/callbacks.js';
import type { Registration } from '../support/registration.js';
import type { InterfaceDescription } from '../description/description.js';
import { setEntry } from '../support/dicts.js';
import { PROPERTIES_INTERFACE } from '../values/standard-names.js';
import type { Values } from '../values/types.js';
import type { Variant } from '../values/variant.js';
import { Follower } from './follower.js';
import { describedValues, type PropertyValues } from './property-values.js';
import type { RemoteObject } from './remote-object.js';

/** The properties of one interface of one object, kept current. */
export interface LiveProperties<
  D extends InterfaceDescription = InterfaceDescription,
> extends Registration {
  /** Always the same object. It is empty while the service is away. */
  readonly values: Readonly<PropertyValues<D>>;
  /** The unique name of the service, or `null` while it is away. Between peers it is `''`. */
  readonly owner: string | null;
}

type Changes = Record<string, unknown>;

/** @internal */
export async function watchProperties(
  object: RemoteObject,
  description: InterfaceDescription,
  listener: ((changed: Changes) => unknown) | undefined,
): Promise<LiveProperties> {
  const { path } = object;
  const { name } = description;
  const follower = new Follower(object);
  const values: Changes = {};
  const report = (error: unknown): void =>
    object.client.link.report(error, { path, interface: name });

  function announce(changed: Changes): void {
    if (listener && follower.isLive && !follower.isClosed && Object.keys(changed).length > 0) {
      runCallback(listener, changed, report);
    }
  }

  function store(variants: Record<string, Variant>): void {
    const changed = describedValues(description, variants, report);
    for (const [key, value] of Object.entries(changed)) setEntry(values, key, value);
    // The new value has the wrong type, and the old one is no longer true.
    for (const key of Object.keys(variants)) {
      if (Object.hasOwn(changed, key) || !Object.hasOwn(values, key)) continue;
      delete values[key];
      setEntry(changed, key, undefined);
    }
    announce(changed);
  }

  function remove(keys: string[]): void {
    for (const key of keys) delete values[key];
    announce(Object.fromEntries(keys.map((key) => [key, undefined])));
  }

  function onChanged([, changed, invalidated]: Values<'sa{sv}as'>): void {
    for (const key of invalidated.filter((each) => each in description.properties)) {
      follower.refetch(path, name, key, (value) =>
        value ? store({ [key]: value }) : remove([key]),
      );
    }
    store(changed);
  }

  const rule = { path, interface: PROPERTIES_INTERFACE, member: 'PropertiesChanged', args: [name] };
  const handle = await follower.start({
    signals: [{ rule, signature: 'sa{sv}as', apply: onChanged }],
    fetch: (atOwner) => atOwner.ask(PROPERTIES_INTERFACE, 'GetAll', 's', [name], 'a{sv}'),
    fill: store,
    clear: () => remove(Object.keys(values)),
  });
  return {
    ...handle,
    values,
    get owner() {
      return follower.owner;
    },
  };
}
