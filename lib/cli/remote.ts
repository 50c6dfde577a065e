import { readIntrospection, type ReadOptions } from '../interface/read-xml.js';
import type { ObjectAddress, Session } from './session.js';

export const PROPERTIES = 'org.freedesktop.DBus.Properties';
const INTROSPECTABLE = 'org.freedesktop.DBus.Introspectable';

/** The interfaces that nearly every object has, and that a `Bus` calls and answers by itself. */
export const UBIQUITOUS_INTERFACES = [INTROSPECTABLE, PROPERTIES, 'org.freedesktop.DBus.Peer'];

export const NO_AUTO_START = {
  'no-auto-start': { help: 'Do not start the service if it is not running' },
} as const;

export const INTERACTIVE = {
  interactive: { help: 'Let the service ask for authorization, as through polkit' },
} as const;

/** An object, and all that is needed to call it. */
export class RemoteObject {
  constructor(
    private readonly session: Session,
    readonly address: ObjectAddress,
    private readonly flags: { 'no-auto-start'?: boolean; interactive?: boolean },
  ) {}

  get bus() {
    return this.session.bus;
  }

  /** What every call to this object has in common. */
  get options() {
    return {
      ...this.address,
      timeout: this.session.timeout,
      noAutoStart: this.flags['no-auto-start'] ?? false,
      interactive: this.flags.interactive ?? false,
    };
  }

  at(path: string): RemoteObject {
    return new RemoteObject(this.session, { ...this.address, path }, this.flags);
  }

  /** Unlike `bus.introspect`, this can give warnings and documentation. */
  async introspect(options?: ReadOptions) {
    const { destination, path } = this.address;
    const xml = await this.bus.call({
      ...this.options,
      interface: INTROSPECTABLE,
      member: 'Introspect',
      returns: 's',
    });
    const source = `${destination} ${path}`;
    return readIntrospection(xml.trim() === '' ? '<node/>' : xml, { source, ...options });
  }

  get(interfaceName: string, property: string) {
    return this.bus.call({
      ...this.options,
      interface: PROPERTIES,
      member: 'Get',
      signature: 'ss',
      body: [interfaceName, property],
      returns: 'v',
    });
  }

  getAll(interfaceName: string) {
    return this.bus.call({
      ...this.options,
      interface: PROPERTIES,
      member: 'GetAll',
      signature: 's',
      body: [interfaceName],
      returns: 'a{sv}',
    });
  }
}
