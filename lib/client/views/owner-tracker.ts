import { joinSignals, onAbort } from '../../addon/waiting.js';
import type { ErrorSource } from '../../channel/slot.js';
import { ignore } from '../../support/callbacks.js';
import { DISCONNECTED } from '../../values/errors.js';
import { OBJECT_MANAGER_INTERFACE, PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import { withOwnStack } from '../../channel/call.js';
import { discard } from '../../values/descriptors/discard.js';
import type { RemoteObject } from '../remote-object.js';
import type { Signal } from '../signals/signal.js';
import type { Filter } from '../signals/subscriptions.js';
import { SnapshotSync } from './snapshot-sync.js';
import { isNotActivatable } from './error-kinds.js';
import { replaceContents, type View } from './view.js';
import { closedError, Waits } from './waits.js';
import type { Summary } from '../../support/printing.js';

/**
 * Runs a view from opening to closing. It subscribes to the signals, watches the owner of the bus
 * name, and starts a `SnapshotSync` for each new owner.
 */
export class OwnerTracker {
  owner: string | null = null;
  /** False during the first load, which calls no listeners and reports errors only by rejecting. */
  isLive = false;
  /**
   * True after `close`, after the program's AbortSignal has aborted, or once the bus has closed.
   */
  isClosed = false;
  readonly waits = new Waits();

  readonly #view: View;
  /** Its AbortSignal aborts when the view closes, which ends the view's calls and subscriptions. */
  readonly #object: RemoteObject;
  readonly #lifetime = new AbortController();
  readonly #abortSignal: AbortSignal | undefined;
  #sync: SnapshotSync | undefined;

  constructor(object: RemoteObject, view: View) {
    this.#view = view;
    this.#abortSignal = object.settings.signal;
    this.#object = object.with({ ...object.settings, signal: this.#lifetime.signal });
  }

  /** The destination, path and state of the view, for `util.inspect`. */
  get summary(): Summary {
    return {
      ...this.#object.summary,
      ...(this.isClosed && { state: 'closed' }),
      owner: this.owner,
    };
  }

  /** `proxySignal` closes the view, as the AbortSignal of its own options does. */
  async start(proxySignal?: AbortSignal): Promise<void> {
    const { signal, release } = joinSignals(this.#abortSignal, proxySignal);
    signal?.throwIfAborted();
    onAbort(this.#lifetime.signal, release);
    const stopListening = signal && onAbort(signal, this.close);
    if (stopListening) onAbort(this.#lifetime.signal, stopListening);
    try {
      await this.#subscribe();
      await this.#object.watchOwner(this.#onOwnerChanged, this.close);
      await this.#activateAndLoad();
      if (this.isClosed || !this.#object.isConnected) throw DISCONNECTED.toError();
    } catch (error) {
      const failure = this.isClosed ? DISCONNECTED.toError() : withOwnStack(error);
      this.close();
      signal?.throwIfAborted();
      throw failure;
    }
    this.isLive = true;
    const restoring = this.#object.onReconnect(() => this.#activateAndLoad().catch(ignore));
    onAbort(this.#lifetime.signal, () => restoring.close());
  }

  async reload(): Promise<void> {
    this.#requireOpen();
    try {
      await this.#activateAndLoad((sync) => sync.reload());
    } catch (error) {
      throw withOwnStack(error);
    }
    this.#requireOpen();
  }

  report(error: unknown, source: ErrorSource): void {
    this.#object.report(error, source);
  }

  /** Calls `listener` when the view closes, unless the returned function is called first. */
  onClose(listener: () => void): () => void {
    if (this.isClosed) throw closedError();
    return onAbort(this.#lifetime.signal, listener);
  }

  readonly close = (): void => {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#sync?.stop();
    this.#lifetime.abort();
    this.waits.close();
  };

  #requireOpen(): void {
    if (this.isClosed) throw closedError();
    if (!this.#object.isConnected) throw DISCONNECTED.toError();
  }

  async #subscribe(): Promise<void> {
    const { propertiesRule, objectsRule } = this.#view;
    const fromManager = (member: string, signature: string): Filter => ({
      rule: { ...objectsRule, interface: OBJECT_MANAGER_INTERFACE, member },
      signatures: [signature],
    });
    const changes = {
      rule: { ...propertiesRule, interface: PROPERTIES_INTERFACE, member: 'PropertiesChanged' },
      signatures: ['sa{sv}as'],
    };
    await Promise.all([
      this.#subscribeTo(changes, 'onChanged'),
      this.#subscribeTo(fromManager('InterfacesAdded', 'oa{sa{sv}}'), 'onAdded'),
      this.#subscribeTo(fromManager('InterfacesRemoved', 'oas'), 'onRemoved'),
    ]);
  }

  #subscribeTo(filter: Filter, handler: 'onChanged' | 'onAdded' | 'onRemoved'): Promise<unknown> {
    const onUnusable = (firstArgument: string | undefined): void => {
      if (this.#view.mayConcern(firstArgument)) this.#sync?.onUnusable();
    };
    // The match rule on the bus leaves out the arguments, so that malformed signals arrive too.
    const broadFilter = { ...filter, sharesBusRule: true, onUnusable };
    return this.#object.subscribeInternally(broadFilter, ({ path, body }: Signal) => {
      if (!this.#sync) {
        discard(body);
        return;
      }
      this.#sync[handler](path, body as never);
      this.waits.retest();
    });
  }

  /**
   * Activates the service if the name has no owner, and waits until the current owner is loaded.
   */
  async #activateAndLoad(load = (sync: SnapshotSync) => sync.loaded): Promise<void> {
    if (this.owner === null) await this.#object.startService().catch(this.#onActivationFailed);
    // The owner may change during a load, and then the new one has to be loaded too.
    let sync: SnapshotSync | undefined;
    while (sync !== this.#sync) {
      sync = this.#sync;
      if (sync) await load(sync);
    }
  }

  /**
   * Activation has failed. The view stays open, since the service may still start in another way.
   */
  readonly #onActivationFailed = (error: unknown): void => {
    if (this.isClosed || !this.#object.isConnected || this.owner !== null) return;
    if (isNotActivatable(error, this.#object.destination)) return;
    this.report(error, { member: 'StartServiceByName' });
  };

  readonly #onOwnerChanged = (owner: string | null): void => {
    this.#sync?.stop();
    this.#sync = undefined;
    this.owner = owner;
    replaceContents(this.#view, {});
    this.waits.retest();
    if (owner === null || this.isClosed) return;
    this.#sync = new SnapshotSync(this.#view, this.#object, owner, () => this.waits.retest());
    this.#sync.loaded.catch((error: unknown) => {
      if (this.isLive) this.report(error, this.#view.loadedBy);
    });
  };
}
