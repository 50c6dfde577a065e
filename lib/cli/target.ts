import { readIntrospection, type ReadOptions } from '../description/read-xml.js';
import { standardInterfaces } from '../description/standard.js';
import type { Bus, CallOptions, InterfaceDescription, MethodCall, Reply } from '../index.js';
import { discard } from '../values/descriptors/discard.js';
import { standardError } from '../values/errors.js';
import { checkBusName, checkSendablePath } from '../values/names.js';
import { PROPERTIES_INTERFACE } from '../values/standard-names.js';
import { Variant } from '../values/variant.js';
import type { CommonFlags } from './command.js';
import { asUsage, explain, isNameWithoutOwner, isErrorReply } from './errors.js';
import { printWarning } from './output.js';
import { missingNameAdvice, withSession } from './session.js';

export const NO_AUTO_START = {
  'no-auto-start': { help: 'Do not start the service if it is not running' },
} as const;

export const INTERACTIVE = {
  interactive: { help: 'Let the service ask for authorization, as through polkit' },
} as const;

export interface ObjectAddress {
  /** A peer has none. */
  destination: string | undefined;
  path: string;
}

export function objectAddress(
  flags: CommonFlags,
  destination: unknown,
  path: unknown,
): ObjectAddress {
  return {
    destination: flags.peer ? undefined : checkDestination(destination, 'DEST'),
    path: checkPath(path),
  };
}

export function checkDestination(word: unknown, label: string): string {
  return asUsage(() => checkBusName(word, label));
}

export function checkPath(word: unknown): string {
  return asUsage(() => checkSendablePath(word, 'PATH'));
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
    work(new Target(bus, address, { timeout, noAutoStart, interactive })).catch(
      (error: unknown) => {
        if (flags.peer || !isNameWithoutOwner(error)) throw error;
        throw new Error(`${explain(error)}\n${missingNameAdvice(flags)}`);
      },
    ),
  );
}

/** A remote object, with the bus and the options to call it with. */
export class Target {
  constructor(
    readonly bus: Bus,
    readonly address: ObjectAddress,
    private readonly options: CallOptions,
  ) {}

  at(path: string): Target {
    return new Target(this.bus, { ...this.address, path }, this.options);
  }

  /** Calls a method, and accepts a reply of any signature. */
  call(call: Omit<MethodCall, keyof ObjectAddress>): Promise<Reply> {
    return this.bus.callMessage({ ...this.address, ...call }, this.options);
  }

  /**
   * Activates the service if needed. The bus drops a message that waits for activation when its
   * sender exits.
   */
  async ensureRunning(): Promise<void> {
    const { destination } = this.address;
    if (destination === undefined) return;
    const daemon = this.bus.daemon.with({ timeout: this.options.timeout }).methods;
    const isRunning = await daemon.NameHasOwner(destination).catch((error: unknown) => {
      if (!isErrorReply(error)) throw error;
      printWarning(`the message is lost unless ${destination} is running: ${explain(error)}`);
      return true;
    });
    if (isRunning) return;
    if (this.options.noAutoStart || destination.startsWith(':')) {
      throw standardError('NameHasNoOwner', `The name ${destination} has no owner`);
    }
    await daemon.StartServiceByName(destination, 0);
  }

  /** Reads a property. Some services leave out the variant around the value. */
  async get(interfaceName: string, name: string): Promise<Variant> {
    const { signature, body } = await this.call({
      interface: PROPERTIES_INTERFACE,
      member: 'Get',
      signature: 'ss',
      body: [interfaceName, name],
    });
    if (signature === 'v') return body[0] as Variant;
    if (body.length === 1) return new Variant(signature, body[0]);
    discard(body);
    throw standardError('InvalidSignature', `Expected one value for ${name}, got "${signature}"`);
  }

  xml(): Promise<string> {
    return this.proxy(standardInterfaces().introspectable).methods.Introspect();
  }

  /** Unlike `bus.introspect`, this can give warnings and documentation. */
  async introspect(options?: ReadOptions) {
    const { destination, path } = this.address;
    const xml = await this.xml();
    const source = destination === undefined ? path : `${destination} ${path}`;
    return readIntrospection(xml.trim() === '' ? '<node/>' : xml, { source, ...options });
  }

  get properties() {
    return this.proxy(standardInterfaces().properties).methods;
  }

  proxy<D extends InterfaceDescription>(description: D) {
    const { destination, path } = this.address;
    return this.bus.proxy(description, destination, path).with(this.options);
  }
}
