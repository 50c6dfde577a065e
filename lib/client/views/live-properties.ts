import type { Variants } from '../../values/variant.js';
import type { InterfaceDescription } from '../../description/description.js';
import { runCallback } from '../../support/callbacks.js';
import { setEntry } from '../../support/dicts.js';
import { isolated } from '../../support/isolated.js';
import { registration, type Registration } from '../../support/registration.js';
import { isObjectPath } from '../../values/names.js';
import { PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import { discard } from '../../values/descriptors/discard.js';
import {
  applyChanges,
  describedChanges,
  isMistyped,
  type PropertyValues,
  type PropertyReader,
} from '../property-values.js';
import type { RemoteObject } from '../remote-object.js';
import { canHaveProperties } from '../signals/signal.js';
import { OwnerTracker } from './owner-tracker.js';
import { PropertyLoader } from './property-loader.js';
import { ALWAYS_STALE, type Changes } from './view.js';
import type { Truthy, UntilOptions } from './waits.js';
import { printAs } from '../../support/printing.js';

/**
 * The properties of one interface of one object, kept current.
 *
 * - Opening a view activates the service, as does a reconnect, unless you pass `noAutoStart`. A
 *   failed activation is a `handlerError`. A failed first load rejects.
 * - An object has 750 ms to appear, since many services take their name before they export it.
 * - If `GetAll` fails, the described properties are read one by one. One that fails is left out,
 *   and is a `handlerError` unless the service says that it has no such property. If `GetAll`
 *   hangs, that begins halfway through the `timeout`, and the load ends at the `timeout`.
 * - The view reloads after a `PropertiesChanged` that has a wrong signature, an illegal interface or
 *   property name, or a value of another type, or is too large to decode. While such signals keep
 *   coming, it reloads once a second.
 * - A failed reload is one `handlerError`. It is tried ten more times over about 50 seconds, unless
 *   the error was `AccessDenied`, and again whenever the service emits a change.
 * - An invalidated property keeps its old value while it is fetched, and is removed if that fails.
 *   Unless the service says that it is gone or private, the view then asks again, with `GetAll` or a
 *   reload. A second failure is a `handlerError`.
 * - The view empties when an ObjectManager removes its object, and fills when the object returns.
 * - Listeners run in the `AsyncLocalStorage` context in which the view was made.
 */
export interface LiveProperties<
  D extends InterfaceDescription = InterfaceDescription,
> extends Registration {
  /** Always the same object. It is empty while the service is away. */
  readonly values: Readonly<PropertyValues<D>>;
  /** All the values as they were before the change being delivered. Always the same object. */
  readonly previous: Readonly<PropertyValues<D>>;
  /** The unique name of the service, or `null` while it is away. Between peers it is `''`. */
  readonly owner: string | null;
  /**
   * Runs `test` now and after each change, and resolves with its first truthy result.
   *
   * `test` cannot be async. The wait continues across restarts of the service and reconnects. It
   * rejects with `Timeout` at a given `timeout`, and with `Disconnected` once the view is closed.
   */
  until<T>(
    test: (values: Readonly<PropertyValues<D>>) => T,
    options?: UntilOptions,
  ): Promise<Truthy<T>>;
  /**
   * Asks the service again, and resolves when the view is current. For changes without a signal.
   *
   * Listeners are told of the differences. It rejects if the load fails.
   */
  reload(): Promise<void>;
}

type Values = Record<string, unknown>;

/** @internal */
export async function watchProperties(
  object: RemoteObject,
  reader: PropertyReader,
  listener: ((changed: Values) => unknown) | undefined,
  proxySignal?: AbortSignal,
): Promise<LiveProperties> {
  const { path } = object;
  const { description, isTyped, takesUndescribed } = reader;
  const { name, properties } = description;
  const loader = new PropertyLoader(description);
  const isolatedListener = listener && isolated(listener);
  const values: Values = {};
  const variants = Object.create(null) as Variants;
  const previous: Values = {};
  /** The properties in which `previous` differs from `values`, so that neither is copied whole. */
  let lastChanged: string[] = [];
  const report = (error: unknown): void =>
    object.report(error, { interface: name, member: 'PropertiesChanged' });

  function store(changes: Changes): void {
    if (ownerTracker.isClosed) {
      discard(changes);
      return;
    }
    const changed = describedChanges(reader, values, changes);
    if (!changed) return;
    for (const key of lastChanged) {
      if (Object.hasOwn(values, key)) setEntry(previous, key, values[key]);
      else delete previous[key];
    }
    lastChanged = Object.keys(changed);
    for (const key of lastChanged) {
      if (changed[key] === undefined) delete variants[key];
      else variants[key] = changes[key]!;
    }
    applyChanges(values, changed);
    if (isolatedListener && ownerTracker.isLive && !ownerTracker.isClosed)
      runCallback(isolatedListener, changed, report);
  }

  const ownerTracker: OwnerTracker = new OwnerTracker(object, {
    propertiesRule: { path, args: [name] },
    objectsRule: { argPaths: [path] },
    loadedBy: { interface: PROPERTIES_INTERFACE, member: 'GetAll' },
    // An ObjectManager may remove an object that still answers calls, so only a reload can tell.
    classify: (signal) =>
      signal.path === path && signal.names.includes(name) ? ALWAYS_STALE : undefined,
    includesProperty: (property) => property in properties || takesUndescribed?.(property) === true,
    // The signal is ignored only if its first argument names another object or interface.
    mayConcern: (first) =>
      first === path || first === name || !(isObjectPath(first) || canHaveProperties(first)),
    hasMistyped: (_, changed) =>
      isTyped && Object.keys(changed).some((key) => isMistyped(description, key, changed[key]!)),
    fetch: async (owned) => ({ [path]: { [name]: await loader.load(owned) } }),
    contents: () => [[path, [name]]],
    variantsOf: (_, asked) => (asked === name ? variants : undefined),
    add: (_, interfaces) => store(interfaces[name]!),
    remove: () => store(Object.fromEntries(Object.keys(values).map((key) => [key, undefined]))),
    change: (_path, _name, changes) => store(changes),
  });
  await ownerTracker.start(proxySignal);
  const view: LiveProperties = {
    ...registration(ownerTracker.close),
    values,
    previous,
    until: (test, options) => ownerTracker.waits.until(values, test, options),
    reload: () => ownerTracker.reload(),
    get owner() {
      return ownerTracker.owner;
    },
  };
  return printAs(view, 'LiveProperties', () => ({
    ...ownerTracker.summary,
    interface: name,
    values: Object.keys(values).length,
  }));
}
