import { onAbort } from '../../addon/waiting.js';
import type { ErrorSource } from '../../channel/slot.js';
import { ignore } from '../../support/callbacks.js';
import { DISCONNECTED } from '../../values/errors.js';
import { OBJECT_MANAGER_INTERFACE, PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import { withOwnStack } from '../../channel/call.js';
import { discard } from '../../values/discard.js';
import type { RemoteObject } from '../remote-object.js';
import type { Signal } from '../signals/signal.js';
import type { Filter } from '../signals/subscriptions.js';
import { Mirror } from './mirror.js';
import { isAnyOf } from './refusals.js';
import { replaceContents, type View } from './view.js';
import { closedError, Waits } from './waits.js';
import type { Summary } from '../../support/printing.js';

/** The life of a view: it subscribes first, and then gives each owner of the name a `Mirror`. */
export class Follower {
  owner: string | null = null;
  /** False during the first load, of which the program hears nothing but the result. */
  isLive = false;
  /** By the program, by its abort signal, or with the bus. */
  isClosed = false;
  readonly waits = new Waits();

  readonly #view: View;
  /** Its signal aborts when the view closes, which ends all that was started with it. */
  readonly #object: RemoteObject;
  readonly #life = new AbortController();
  readonly #programSignal: AbortSignal | undefined;
  #mirror: Mirror | undefined;

  constructor(object: RemoteObject, view: View) {
    this.#view = view;
    this.#programSignal = object.settings.signal;
    this.#object = object.with({ ...object.settings, signal: this.#life.signal });
  }

  /** Where the view points, and its state, for printing. */
  get summary(): Summary {
    return {
      ...this.#object.summary,
      ...(this.isClosed && { state: 'closed' }),
      owner: this.owner,
    };
  }

  async start(): Promise<void> {
    const signal = this.#programSignal;
    signal?.throwIfAborted();
    const stopListening = signal && onAbort(signal, this.close);
    if (stopListening) onAbort(this.#life.signal, stopListening);
    try {
      await this.#subscribe();
      await this.#object.watchOwner(this.#onOwner, this.close);
      await this.#catchUp();
      if (this.isClosed || !this.#object.isConnected) throw DISCONNECTED.toError();
    } catch (error) {
      const failure = this.isClosed ? DISCONNECTED.toError() : withOwnStack(error);
      this.close();
      signal?.throwIfAborted();
      throw failure;
    }
    this.isLive = true;
    const restoring = this.#object.onReconnect(() => this.#catchUp().catch(ignore));
    onAbort(this.#life.signal, () => restoring.close());
  }

  async reload(): Promise<void> {
    this.#requireOpen();
    try {
      await this.#catchUp((mirror) => mirror.reload());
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
    return onAbort(this.#life.signal, listener);
  }

  readonly close = (): void => {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#mirror?.stop();
    this.#life.abort();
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
      this.#hear(changes, 'onChanged'),
      this.#hear(fromManager('InterfacesAdded', 'oa{sa{sv}}'), 'onAdded'),
      this.#hear(fromManager('InterfacesRemoved', 'oas'), 'onRemoved'),
    ]);
  }

  #hear(filter: Filter, handler: 'onChanged' | 'onAdded' | 'onRemoved'): Promise<unknown> {
    const onUnusable = (firstArgument: string | undefined): void => {
      if (this.#view.mayConcern(firstArgument)) this.#mirror?.onUnusable();
    };
    // With arguments in its rule, the bus would hold back a signal that lacks them.
    const wary = { ...filter, sharesBusRule: true, onUnusable };
    return this.#object.hear(wary, ({ path, body }: Signal) => {
      if (!this.#mirror) return discard(body);
      this.#mirror[handler](path, body as never);
      this.waits.test();
    });
  }

  /** Starts the service if it is away, and waits for the load of whoever owns the name by then. */
  async #catchUp(load = (mirror: Mirror) => mirror.loaded): Promise<void> {
    if (this.owner === null) await this.#object.startService().catch(this.#onNotStarted);
    for (let mirror; mirror !== this.#mirror;) {
      mirror = this.#mirror;
      if (mirror) await load(mirror);
    }
  }

  /** The view stays open, since the service may still turn up. */
  readonly #onNotStarted = (error: unknown): void => {
    if (this.isClosed || !this.#object.isConnected || this.owner !== null) return;
    // Nothing provides the name, or this bus starts no services.
    if (isAnyOf(error, 'ServiceUnknown', 'UnknownMethod', 'NotSupported')) return;
    this.report(error, { member: 'StartServiceByName' });
  };

  readonly #onOwner = (owner: string | null): void => {
    this.#mirror?.stop();
    this.#mirror = undefined;
    this.owner = owner;
    replaceContents(this.#view, {});
    this.waits.test();
    if (owner === null || this.isClosed) return;
    this.#mirror = new Mirror(this.#view, this.#object, owner, () => this.waits.test());
    this.#mirror.loaded.catch((error: unknown) => {
      if (this.isLive) this.report(error, this.#view.loadedBy);
    });
  };
}
