/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

export type { MisuseCode } from './support/misuse.js';
export { isBusName, isInterfaceName, isMemberName, isObjectPath } from './values/names.js';
export { escapePathElement, unescapePathElement } from './values/path-element.js';
export { isSignature } from './values/signature.js';
export type { VariantDict, VariantInput } from './values/type-parser.js';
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
export { libdbusVersion, machineId } from './handles/library.js';
export { UnixFd } from './values/descriptors/unix-fd.js';
export { unwrap, type Unwrapped, Variant } from './values/variant.js';
export { fromJson, toJson } from './codec/json/json.js';
export { defineDict } from './codec/dict.js';
export type { Dict, DictInput, DictValue } from './codec/dict-types.js';

export type { BusTarget } from './transport/address.js';
export { Connection, type DispatchStatus, type OpenOptions } from './handles/connection.js';
export type { Credentials } from './addon/credentials.js';
export type {
  ReleaseNameReply,
  RequestNameFlags,
  RequestNameReply,
  StartServiceReply,
} from './channel/daemon.js';
export { DBusError } from './values/errors.js';
export type { ErrorSource } from './channel/slot.js';
export type { MessageCursor } from './handles/message-cursor.js';
export type { MessageWriter } from './handles/message-writer.js';
export { Message } from './handles/message.js';
export type { WaitOptions } from './support/options.js';
export { PendingCall } from './handles/pending-call.js';
export type { Registration } from './support/registration.js';
export type { MessageHandler } from './handles/router.js';
export type { TraceEvent } from './channel/trace.js';
export type { MessageKind, MessageRecord } from './channel/incoming.js';

export { defineGeneratedInterface, defineInterface, partial } from './description/define.js';
export type { InterfaceDescription, InterfaceSpec } from './description/description.js';

export type { CallOptions, MethodCall } from './channel/call-options.js';
export type { Reply } from './channel/call.js';
export type { Introspection } from './client/introspect.js';
export type { LiveObjects } from './client/views/live-objects.js';
export type { LiveObjectsOf } from './client/views/live-objects-of.js';
export type { UntilOptions } from './client/views/waits.js';
export type { LiveProperties } from './client/views/live-properties.js';
export type { Interfaces } from './client/views/object-table.js';
export type { OwnedName, RequestNameOptions } from './client/owned-names.js';
export type { PropertyValues } from './client/property-values.js';
export type { InterfaceProxy } from './client/proxy.js';
export type { SignalRule } from './client/signals/rule.js';
export type { Stream } from './client/signals/stream.js';
export type { Signal } from './client/signals/signal.js';
export type { StreamOptions, SubscribeOptions } from './client/signals/subscriptions.js';

export type { CallContext } from './service/call-context.js';
export type {
  Handlers,
  Implementation,
  Service,
  SubtreeImplementation,
  SubtreeService,
} from './service/types.js';

export { Bus, type SignalToEmit } from './bus/bus.js';
export { connect, type ConnectOptions } from './bus/connect.js';
export type { CloseOptions } from './bus/drain.js';
export { listen, type ListenOptions, type Server } from './bus/listen.js';
export { monitor, type MonitorOptions, type MonitorRule } from './bus/monitor.js';
