import { standardError } from '../../values/errors.js';
import type { Incoming } from '../../channel/incoming.js';
import { isInterfaceName } from '../../values/names.js';
import { PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import { parseSignature } from '../../values/signature.js';
import type { UnixFd } from '../../values/descriptors/unix-fd.js';
import type { NameOwners } from './name-owners.js';
import type { Matchable } from './rule-index.js';
import type { RuleField } from './rule.js';

/** A received signal. */
export interface Signal<Body extends unknown[] = unknown[]> {
  /** The unique name that it came from. Between peers there is none. */
  readonly sender: string | undefined;
  /** Set if it was sent to this connection alone. */
  readonly destination: string | undefined;
  /** The path of the object that emitted it. */
  readonly path: string;
  /** The interface that has the signal. */
  readonly interface: string;
  /** The name of the signal. */
  readonly member: string;
  /** The D-Bus types of `body`. */
  readonly signature: string;
  /** The arguments. Listeners share them, unless they hold descriptors. */
  readonly body: Body;
}

/** @internal */
export type Deliver = (signal: Signal, size: number, descriptors: UnixFd[] | undefined) => void;

/**
 * @internal Called with the signal's first argument, if that is a string or path and can be
 * decoded.
 */
export type OnUnusable = (firstArgument: string | undefined) => void;

/** @internal Whether this can be the interface that a PropertiesChanged is about. */
export const canHaveProperties = (name: unknown): boolean =>
  name !== PROPERTIES_INTERFACE && isInterfaceName(name);

/** @internal */
export interface Subscriber {
  readonly order: number;
  readonly signatures: readonly string[] | undefined;
  readonly deliver: Deliver;
  readonly onUnusable: OnUnusable | undefined;
  isOpen: boolean;
}

/**
 * @internal A signal that is being dispatched. Its body is decoded only when needed, and once if it
 * can be shared.
 */
export class IncomingSignal implements Matchable {
  /** Why the arguments could not be decoded, if that has been tried. */
  failure: unknown;
  #body: unknown[] | undefined;
  #shared: Signal | undefined;

  constructor(
    readonly message: Incoming,
    readonly owners: NameOwners,
  ) {}

  valueOf(field: RuleField): string | undefined {
    const { message } = this;
    // Spelt out, since `message[field]` is a slow lookup for V8.
    if (field === 'sender') return message.sender;
    if (field === 'interface') return message.interface;
    if (field === 'member') return message.member;
    if (field === 'path' || field === 'path_namespace') return message.path;
    if (typeof field === 'number') return this.#argument(field, 's');
    if (field === 'arg0namespace') return this.#argument(0, 's');
    return this.#argument(parseInt(field.slice('arg'.length)), 'so');
  }

  senderNames(): ReadonlySet<string> | undefined {
    return this.owners.namesOf(this.message.sender!);
  }

  deliverTo({ signatures, deliver }: Subscriber): void {
    const { message } = this;
    if (signatures && !signatures.includes(message.signature)) {
      const wanted = signatures.join('" or "');
      throw standardError(
        'InvalidSignature',
        `Expected the signal ${message.member} to have "${wanted}", got "${message.signature}"`,
      );
    }
    if (message.carrier) {
      const descriptors: UnixFd[] = [];
      deliver(this.#signalWith(this.#decode(descriptors)), message.size, descriptors);
    } else {
      this.#shared ??= this.#signalWith(this.#body ?? this.#decode());
      deliver(this.#shared, message.size, undefined);
    }
  }

  /** Whether this is a PropertiesChanged that can be decoded, and that names its interface. */
  isUsableChange(): boolean {
    const { member, signature } = this.message;
    if (member !== 'PropertiesChanged' || signature !== 'sa{sv}as' || this.failure) return false;
    return canHaveProperties(this.#shared?.body[0] ?? this.#argument(0, 's'));
  }

  /**
   * Calls the subscriber's `onUnusable` if the signal has a wrong signature, could not be decoded,
   * or is a PropertiesChanged that names no interface.
   */
  notifyIfUnusable({ signatures, onUnusable }: Subscriber): void {
    const { member, signature } = this.message;
    const isUsable =
      member === 'PropertiesChanged'
        ? this.isUsableChange()
        : !this.failure && signatures?.includes(signature);
    if (!isUsable) onUnusable?.(this.#argument(0, 'so'));
  }

  #decode(descriptors?: UnixFd[]): unknown[] {
    try {
      return this.message.args(descriptors);
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }

  #argument(position: number, codes: string): string | undefined {
    const { message } = this;
    const type = parseSignature(message.signature)[position];
    if (!type || !codes.includes(type.code)) return undefined;
    try {
      if (!this.failure) this.#body ??= message.carrier ? message.peekArgs() : message.args();
    } catch (error) {
      // The rules that do not look at arguments still match.
      this.failure = error;
    }
    return this.#body?.[position] as string | undefined;
  }

  #signalWith(body: unknown[]): Signal {
    const { sender, destination, path, interface: name, member, signature } = this.message;
    return { sender, destination, path: path!, interface: name!, member: member!, signature, body };
  }
}
