import { runCallback } from '../../support/callbacks.js';
import type { Registration } from '../../support/registration.js';
import type { InterfaceDescription } from '../../description/description.js';
import { setEntry } from '../../support/dicts.js';
import type { Truthy, UntilOptions } from './waits.js';
import { PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import type { Values } from '../../values/types.js';
import type { Variant } from '../../values/variant.js';
import { Follower } from './follower.js';
import { applyChanges, describedChanges, type PropertyValues } from '../property-values.js';
import type { RemoteObject } from '../remote-object.js';

/** The properties of one interface of one object, kept current. */
export interface LiveProperties<
  D extends InterfaceDescription = InterfaceDescription,
> extends Registration {
  /** Always the same object. It is empty while the service is away. */
  readonly values: Readonly<PropertyValues<D>>;
  /** All the values as they were before the change being delivered. Always the same object. */
  readonly previous: Readonly<PropertyValues<D>>;
  /** The unique name of the service, or `null` while it is away. Between peers it is `''`. */
  readonly owner: string | null;
  /** Runs `test` now and after each change, and resolves with its first truthy result. */
  until<T>(
    test: (values: Readonly<PropertyValues<D>>) => T,
    options?: UntilOptions,
  ): Promise<Truthy<T>>;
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
  const previous: Changes = {};
  /** Where `previous` differs from `values`, so that neither is ever copied whole. */
  let lastChanged: string[] = [];
  const report = (error: unknown): void => follower.report(error, path, name);

  function store(variants: Record<string, Variant | undefined>): void {
    const changed = describedChanges(description, values, variants, report);
    if (!changed) return;
    for (const key of lastChanged) {
      if (Object.hasOwn(values, key)) setEntry(previous, key, values[key]);
      else delete previous[key];
    }
    lastChanged = Object.keys(changed);
    applyChanges(values, changed);
    if (listener && follower.isLive && !follower.isClosed) runCallback(listener, changed, report);
  }

  function onChanged([, changed, invalidated]: Values<'sa{sv}as'>): void {
    for (const key of invalidated.filter((each) => each in description.properties)) {
      follower.refetch(path, name, key, (value) => store({ [key]: value }));
    }
    store(changed);
  }

  const rule = { path, interface: PROPERTIES_INTERFACE, member: 'PropertiesChanged', args: [name] };
  const handle = await follower.start({
    signals: [{ rule, signature: 'sa{sv}as', apply: onChanged }],
    fetch: (atOwner) => atOwner.ask(PROPERTIES_INTERFACE, 'GetAll', 's', [name], 'a{sv}'),
    fill: store,
    clear: () => store(Object.fromEntries(Object.keys(values).map((key) => [key, undefined]))),
  });
  return {
    ...handle,
    values,
    previous,
    until: (test, options) => follower.waits.until(values, test, options),
    get owner() {
      return follower.owner;
    },
  };
}
