import { readIntrospection, type ReadOptions } from '../description/read-xml.js';
import { standardInterfaces } from '../description/standard.js';
import type { Bus, CallOptions, InterfaceDescription, MethodCall, Reply } from '../index.js';
import { checkBusName, checkObjectPath } from '../values/names.js';
import type { CommonFlags } from './command.js';
import { asUsage } from './errors.js';
import { withSession } from './session.js';

export const NO_AUTO_START = {
  'no-auto-start': { help: 'Do not start the service if it is not running' },
} as const;

export const INTERACTIVE = {
  interactive: { help: 'Let the service ask for authorization, as through polkit' },
} as const;

export interface ObjectAddress {
  destination: string;
  path: string;
}

export function objectAddress(destination: unknown, path: unknown): ObjectAddress {
  return asUsage(() => ({
    destination: checkBusName(destination, 'DEST'),
    path: checkObjectPath(path, 'PATH'),
  }));
}

/** Connects to the bus that the flags name, for the length of `work` on one of its objects. */
export function withTarget(
  flags: CommonFlags & { 'no-auto-start'?: boolean; interactive?: boolean },
  defaultSeconds: number,
  address: ObjectAddress,
  work: (object: Target) => Promise<void>,
): Promise<void> {
  const { 'no-auto-start': noAutoStart, interactive } = flags;
  return withSession(flags, defaultSeconds, (bus, timeout) =>
    work(new Target(bus, address, { timeout, noAutoStart, interactive })),
  );
}

/** An object, and all that is needed to call it. */
export class Target {
  constructor(
    private readonly bus: Bus,
    readonly address: ObjectAddress,
    private readonly options: CallOptions,
  ) {}

  at(path: string): Target {
    return new Target(this.bus, { ...this.address, path }, this.options);
  }

  /** Takes a reply of any signature. */
  call(call: Omit<MethodCall, keyof ObjectAddress>): Promise<Reply> {
    return this.bus.callMessage({ ...this.address, ...call }, this.options);
  }

  /** Unlike `bus.introspect`, this can give warnings and documentation. */
  async introspect(options?: ReadOptions) {
    const { destination, path } = this.address;
    const xml = await this.#methodsOf(standardInterfaces().introspectable).Introspect();
    const source = `${destination} ${path}`;
    return readIntrospection(xml.trim() === '' ? '<node/>' : xml, { source, ...options });
  }

  get properties() {
    return this.#methodsOf(standardInterfaces().properties);
  }

  #methodsOf<D extends InterfaceDescription>(description: D) {
    const { destination, path } = this.address;
    return this.bus.proxy(description, destination, path).with(this.options).methods;
  }
}
