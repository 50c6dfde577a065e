import type { NativeConnection } from '../addon/addon.js';
import { Channel } from '../channel/channel.js';
import {
  ask,
  askSync,
  type ReleaseNameReply,
  type DaemonRequest,
  type RequestNameFlags,
  type RequestNameReply,
  requests,
  type StartServiceReply,
} from '../channel/daemon-requests.js';
import { contentsOf, Handle } from './handle.js';
import { register, registerSync } from '../channel/open.js';

/** @internal */
export const channelOf = (connection: unknown): Channel =>
  contentsOf<NativeConnection, Channel>(connection, Channel, 'this', 'Connection').state;

/** The part of a `Connection` that talks to the bus daemon: libdbus's `dbus_bus_*` functions. */
export abstract class BusClient extends Handle {
  /** The name that the bus gave this connection, or `undefined` before it has registered. */
  get uniqueName(): string | undefined {
    return channelOf(this).uniqueName;
  }

  /** Says Hello on a connection that was opened with `peer: true`, and gives the unique name. */
  async register(): Promise<string> {
    return await register(channelOf(this));
  }

  /** The blocking form of `register`. */
  registerSync(): string {
    return registerSync(channelOf(this));
  }

  /** Asks for a well-known name. */
  async requestName(name: string, flags?: RequestNameFlags): Promise<RequestNameReply> {
    return await this.#ask(requests.requestName(name, flags));
  }

  /** The blocking form of `requestName`. */
  requestNameSync(name: string, flags?: RequestNameFlags): RequestNameReply {
    return this.#askSync(requests.requestName(name, flags));
  }

  /** Gives up a name, or a place in its queue. */
  async releaseName(name: string): Promise<ReleaseNameReply> {
    return await this.#ask(requests.releaseName(name));
  }

  /** The blocking form of `releaseName`. */
  releaseNameSync(name: string): ReleaseNameReply {
    return this.#askSync(requests.releaseName(name));
  }

  /** Whether anyone owns the name now. */
  async nameHasOwner(name: string): Promise<boolean> {
    return await this.#ask(requests.nameHasOwner(name));
  }

  /** The blocking form of `nameHasOwner`. */
  nameHasOwnerSync(name: string): boolean {
    return this.#askSync(requests.nameHasOwner(name));
  }

  /** Has the bus start the service that provides the name. */
  async startServiceByName(name: string): Promise<StartServiceReply> {
    return await this.#ask(requests.startServiceByName(name));
  }

  /** The blocking form of `startServiceByName`. */
  startServiceByNameSync(name: string): StartServiceReply {
    return this.#askSync(requests.startServiceByName(name));
  }

  /** The uid of the name's owner. */
  async getUnixUser(name: string): Promise<number> {
    return await this.#ask(requests.getUnixUser(name));
  }

  /** The blocking form of `getUnixUser`. */
  getUnixUserSync(name: string): number {
    return this.#askSync(requests.getUnixUser(name));
  }

  /** Asks the bus for the messages that a rule such as `type='signal',member='Changed'` matches. */
  async addMatch(rule: string): Promise<void> {
    await this.#ask(requests.addMatch(rule));
  }

  /** The blocking form of `addMatch`. */
  addMatchSync(rule: string): void {
    this.#askSync(requests.addMatch(rule));
  }

  /** Takes back one `addMatch` of the same rule. */
  async removeMatch(rule: string): Promise<void> {
    await this.#ask(requests.removeMatch(rule));
  }

  /** The blocking form of `removeMatch`. */
  removeMatchSync(rule: string): void {
    this.#askSync(requests.removeMatch(rule));
  }

  #ask<T>(request: DaemonRequest<T>): Promise<T> {
    return ask(channelOf(this), request);
  }

  #askSync<T>(request: DaemonRequest<T>): T {
    return askSync(channelOf(this), request);
  }
}
