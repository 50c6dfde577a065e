import { readIntrospection, type ReadOptions } from '../description/read-xml.js';
import {
  INTROSPECTABLE_INTERFACE,
  PEER_INTERFACE,
  PROPERTIES_INTERFACE,
} from '../values/standard-names.js';
import type { CommandSession, ObjectAddress } from './session.js';

/** The interfaces that nearly every object has, and that a `Bus` calls and answers by itself. */
export const UBIQUITOUS_INTERFACES = [
  INTROSPECTABLE_INTERFACE,
  PROPERTIES_INTERFACE,
  PEER_INTERFACE,
];

export const NO_AUTO_START = {
  'no-auto-start': { help: 'Do not start the service if it is not running' },
} as const;

export const INTERACTIVE = {
  interactive: { help: 'Let the service ask for authorization, as through polkit' },
} as const;

/** An object, and all that is needed to call it. */
export class Target {
  constructor(
    private readonly session: CommandSession,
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

  at(path: string): Target {
    return new Target(this.session, { ...this.address, path }, this.flags);
  }

  /** Unlike `bus.introspect`, this can give warnings and documentation. */
  async introspect(options?: ReadOptions) {
    const { destination, path } = this.address;
    const xml = await this.bus.call({
      ...this.options,
      interface: INTROSPECTABLE_INTERFACE,
      member: 'Introspect',
      returns: 's',
    });
    const source = `${destination} ${path}`;
    return readIntrospection(xml.trim() === '' ? '<node/>' : xml, { source, ...options });
  }

  get(interfaceName: string, property: string) {
    return this.bus.call({
      ...this.options,
      interface: PROPERTIES_INTERFACE,
      member: 'Get',
      signature: 'ss',
      body: [interfaceName, property],
      returns: 'v',
    });
  }

  getAll(interfaceName: string) {
    return this.bus.call({
      ...this.options,
      interface: PROPERTIES_INTERFACE,
      member: 'GetAll',
      signature: 's',
      body: [interfaceName],
      returns: 'a{sv}',
    });
  }
}
