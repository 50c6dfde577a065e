import { addressedHeader } from '../codec/headers.js';
import { MessageType } from '../values/header.js';
import { checkBusName, checkSendablePath } from '../values/names.js';
import type { Inputs, Result } from '../values/types.js';
import { type CallSettings, expectingReply } from './call-options.js';
import { resultOf } from './calls.js';
import type { Client } from './client.js';

/** An object of some service, and how to call it. */
export class RemoteObject {
  constructor(
    readonly client: Client,
    readonly destination: string | undefined,
    readonly path: string,
    readonly settings: CallSettings,
  ) {}

  /** From a program's arguments. Only between peers may the destination be left out. */
  static checked(client: Client, destination: unknown, path: unknown, settings: CallSettings) {
    const omitted = client.link.isPeer && (destination === undefined || destination === null);
    const name = omitted ? undefined : checkBusName(destination, 'destination');
    return new RemoteObject(client, name, checkSendablePath(path, 'path'), settings);
  }

  /** Another object, called in the same way. */
  at(destination: string | undefined, path: string): RemoteObject {
    return new RemoteObject(this.client, destination, path, this.settings);
  }

  with(settings: CallSettings): RemoteObject {
    return new RemoteObject(this.client, this.destination, this.path, settings);
  }

  /** A call whose reply is needed, whatever the settings say. */
  ask<In extends string, Out extends string>(
    interfaceName: string,
    member: string,
    signature: In,
    body: Inputs<In>,
    returns: Out,
  ): Promise<Result<Out>> {
    const call = this.method(
      interfaceName,
      member,
      signature,
      returns,
      expectingReply(this.settings),
    );
    return call(...body) as Promise<Result<Out>>;
  }

  method(
    interfaceName: string,
    member: string,
    signature: string,
    returns: string,
    settings = this.settings,
  ): (...body: readonly unknown[]) => Promise<unknown> {
    const { client, destination, path } = this;
    const header = addressedHeader(
      MessageType.MethodCall,
      settings.flags,
      destination,
      path,
      interfaceName,
      member,
      signature,
    );
    return (...body) => client.calls.call(header, body, returns, settings, resultOf);
  }
}
