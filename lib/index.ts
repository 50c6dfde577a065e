/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

export type { MisuseCode } from './values/misuse.js';
export type {
  Input,
  Inputs,
  Result,
  ResultInput,
  Signature,
  SingleSignature,
  Value,
  Values,
} from './values/types.js';
export { UnixFd } from './values/unix-fd.js';
export { unwrap, type Unwrapped, Variant } from './values/variant.js';

export type { BusTarget } from './core/address.js';
export { Connection, type OpenOptions } from './core/connection.js';
export type { Credentials } from './core/credentials.js';
export type {
  ReleaseNameReply,
  RequestNameFlags,
  RequestNameReply,
  StartServiceReply,
} from './core/daemon-requests.js';
export type { DispatchStatus } from './core/dispatcher.js';
export { DBusError } from './core/errors.js';
export type { ErrorSource } from './core/link.js';
export type { MessageCursor } from './core/message-cursor.js';
export type { MessageWriter } from './core/message-writer.js';
export { Message } from './core/message.js';
export type { WaitOptions } from './core/options.js';
export { PendingCall } from './core/pending-call.js';
export type { Registration } from './core/registration.js';
export type { MessageHandler } from './core/router.js';
export type { TraceEvent } from './core/trace.js';
export type { MessageKind, MessageRecord } from './core/incoming.js';

export { defineInterface } from './interface/define.js';
export type { InterfaceDescription, InterfaceSpec } from './interface/description.js';

export type { CallOptions, MethodCall } from './client/call-options.js';
export type { Reply } from './client/call.js';
export type { Introspection } from './client/introspect.js';
export type { LiveObjects } from './client/live-objects.js';
export type { LiveProperties } from './client/live-properties.js';
export type { Interfaces } from './client/object-table.js';
export type { OwnedName, RequestNameOptions } from './client/owned-names.js';
export type { PropertyValues } from './client/property-values.js';
export type { InterfaceProxy } from './client/proxy.js';
export type { SignalRule } from './client/rule.js';
export type { Stream } from './client/stream.js';
export type { Signal } from './client/delivery.js';
export type { StreamOptions, SubscribeOptions } from './client/subscriptions.js';

export type { CallContext } from './service/call-context.js';
export type { Handlers, Implementation, Service } from './service/types.js';

export { Bus, type SignalToEmit } from './bus.js';
export { connect, type ConnectOptions } from './connect.js';
export { listen, type ListenOptions, type Server } from './listen.js';
export { monitor, type MonitorOptions, type MonitorRule } from './monitor.js';
