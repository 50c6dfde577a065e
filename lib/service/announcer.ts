import { isAccepted } from '../channel/acceptor.js';
import { isStandardError } from '../values/errors.js';
import { addressedHeader } from '../codec/headers.js';
import type { Link } from '../channel/link.js';
import { setEntry } from '../support/dicts.js';
import { encodeMessage } from '../codec/encode-message.js';
import { Flag, MessageType } from '../values/header.js';
import { OBJECT_MANAGER_INTERFACE, PROPERTIES_INTERFACE } from '../values/standard-names.js';
import type { Exported } from './exported.js';
import type { ObjectTree } from './object-tree.js';
import { publicProperties, type Variants } from './property-access.js';

/** A signal whose parts the encoder is still to check. */
export interface OutgoingSignal {
  readonly destination?: string | undefined;
  readonly path: string;
  readonly interface: string;
  readonly member: string;
  readonly signature?: string | undefined;
  readonly body?: readonly unknown[] | undefined;
}

/** Sends signals. New objects and changed properties are gathered, and go out before anything later. */
export class Announcer {
  #added = new Set<Exported>();
  #changed = new Map<Exported, Set<string>>();
  #isScheduled = false;

  constructor(
    private readonly link: Link,
    private readonly tree: ObjectTree,
  ) {}

  /** False asks the sender to wait for a flush, or says that there is no connection. */
  emit(signal: OutgoingSignal): boolean {
    this.flush();
    return this.#send(signal);
  }

  added(exported: Exported): void {
    this.#added.add(exported);
    this.#schedule();
  }

  changed(exported: Exported, name: string): void {
    const { emitsChanged, access } = exported.description.properties[name]!;
    if (emitsChanged === false || emitsChanged === 'const' || access === 'write') return;
    this.#changed.set(exported, (this.#changed.get(exported) ?? new Set<string>()).add(name));
    this.#schedule();
  }

  /** Call it while the interface still has its values. */
  removed(exported: Exported): void {
    const wasAnnounced = !this.#added.delete(exported);
    this.flush();
    if (!wasAnnounced) return;
    const { path, description } = exported;
    this.#fromManagers(path, 'InterfacesRemoved', 'oas', [path, [description.name]]);
  }

  flush(): void {
    if (this.#added.size > 0) this.#flushAdded();
    if (this.#changed.size === 0) return;
    const changed = this.#changed;
    this.#changed = new Map();
    for (const [exported, names] of changed) this.#announceChanges(exported, names);
  }

  /** A tick queued from a microtask runs after all the others, so changes across `await`s merge too. */
  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    const run = (): void => {
      this.#isScheduled = false;
      this.flush();
    };
    void Promise.resolve().then(() => process.nextTick(run));
  }

  #flushAdded(): void {
    const byPath = new Map<string, Exported[]>();
    for (const each of this.#added) byPath.set(each.path, [...(byPath.get(each.path) ?? []), each]);
    this.#added = new Set();
    for (const [path, interfaces] of byPath) {
      if (this.tree.managersOf(path).length === 0) continue;
      // A getter may close any of them, and its removal has then been announced already.
      const open = interfaces
        .flatMap((each) => (each.isOpen ? [[each, publicProperties(each)] as const] : []))
        .filter(([each]) => each.isOpen);
      if (open.length === 0) continue;
      this.#fromManagers(path, 'InterfacesAdded', 'oa{sa{sv}}', [
        path,
        Object.fromEntries(open.map(([each, values]) => [each.description.name, values])),
      ]);
    }
  }

  #announceChanges(exported: Exported, names: ReadonlySet<string>): void {
    const { path, description } = exported;
    const values: Variants = {};
    const invalidated: string[] = [];
    for (const name of names) {
      if (description.properties[name]!.emitsChanged === 'invalidates') invalidated.push(name);
      else setEntry(values, name, exported.stored(name));
    }
    this.#announce({
      path,
      interface: PROPERTIES_INTERFACE,
      member: 'PropertiesChanged',
      signature: 'sa{sv}as',
      body: [description.name, values, invalidated],
    });
  }

  #fromManagers(object: string, member: string, signature: string, body: unknown[]): void {
    for (const path of this.tree.managersOf(object)) {
      this.#announce({ path, interface: OBJECT_MANAGER_INTERFACE, member, signature, body });
    }
  }

  #announce(signal: OutgoingSignal): void {
    try {
      this.#send(signal);
    } catch (error) {
      this.link.report(error, signal);
    }
  }

  #send(signal: OutgoingSignal): boolean {
    const { destination, path, member, signature = '', body = [] } = signal;
    const header = addressedHeader(
      MessageType.Signal,
      Flag.NoReply,
      destination,
      path,
      signal.interface,
      member,
      signature,
    );
    // Encoded in any case, so that a mistake shows whether or not there is a connection.
    const encoded = encodeMessage(header, body);
    const { channel } = this.link;
    if (!channel.isOpen) return false;
    try {
      channel.outbox.sendEncoded(encoded);
    } catch (error) {
      if (!isAccepted(channel) || !isStandardError(error, 'LimitsExceeded')) throw error;
      // One client that has stopped reading must not make a server's `emit` throw.
      channel.close();
      this.link.report(error, signal);
      return false;
    }
    return !channel.outbox.isCongested;
  }
}
