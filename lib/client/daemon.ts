import { ignore } from '../support/callbacks.js';
import type { Credentials } from '../addon/credentials.js';
import { standardError } from '../values/errors.js';
import { addressedHeader } from '../codec/headers.js';
import type { Link } from '../channel/link.js';
import { Flag, MessageType } from '../values/header.js';
import { DAEMON_NAME, DAEMON_PATH } from '../values/standard-names.js';
import type { Inputs, Result } from '../values/types.js';
import type { Variant } from '../values/variant.js';
import { type CallSettings, DEFAULT_SETTINGS } from '../channel/call-options.js';
import { resultOf } from '../channel/call.js';
import { discard } from './discard.js';

const WITHOUT_REPLY = { ...DEFAULT_SETTINGS, flags: Flag.NoReply };

/** The package's own calls to the bus daemon. */
export class Daemon {
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  /** Throws on a connection that has no daemon. */
  require(): void {
    if (this.#link.isPeer) {
      throw standardError('NotSupported', 'A connection between peers has no bus and no names');
    }
  }

  call<In extends string, Out extends string>(
    member: string,
    signature: In,
    body: Inputs<In>,
    returns: Out,
    settings: CallSettings = DEFAULT_SETTINGS,
  ): Promise<Result<Out>> {
    const header = addressedHeader(
      MessageType.MethodCall,
      settings.flags,
      DAEMON_NAME,
      DAEMON_PATH,
      DAEMON_NAME,
      member,
      signature,
    );
    return this.#link.call(header, body, returns, settings, resultOf) as Promise<Result<Out>>;
  }

  /** For undoing something, where a failure means that there is nothing left to undo. */
  tell(member: string, argument: string): void {
    if (this.#link.isOpen) this.call(member, 's', [argument], '', WITHOUT_REPLY).catch(ignore);
  }

  async credentialsOf(sender: string): Promise<Credentials> {
    const known = await this.call('GetConnectionCredentials', 's', [sender], 'a{sv}');
    discard(known);
    const label = typed(known['LinuxSecurityLabel'], 'ay');
    const credentials = {
      uid: typed(known['UnixUserID'], 'u'),
      pid: typed(known['ProcessID'], 'u'),
      groups: typed(known['UnixGroupIDs'], 'au'),
      securityLabel: label?.toString().replace(/\0$/, ''),
    };
    return Object.fromEntries(Object.entries(credentials).filter(([, v]) => v !== undefined));
  }
}

function typed<S extends string>(variant: Variant | undefined, signature: S) {
  return variant?.signature === signature ? (variant.value as Result<S>) : undefined;
}
