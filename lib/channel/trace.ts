import { channel } from 'node:diagnostics_channel';
import { Incoming, type MessageRecord } from './incoming.js';

/**
 * What the diagnostics channels `libdbus:send` and `libdbus:receive` publish.
 *
 * They cover this thread's messages, with `null` for each descriptor. Without a subscriber, nothing
 * is decoded for them. As with any diagnostics channel, an exception in a subscriber is an uncaught
 * exception.
 */
export interface TraceEvent {
  /** The address of the connection. */
  readonly address: string;
  /** The connection's own name on its bus, once it has one. */
  readonly uniqueName: string | undefined;
  /** The message that was sent or received. */
  readonly message: MessageRecord;
}

/** @internal */
export type Traced = Omit<TraceEvent, 'message'>;

/** @internal */
export const sent = channel('libdbus:send');
/** @internal */
export const received = channel('libdbus:receive');

/** @internal Call it only if the channel has subscribers. */
export function publish(to: typeof sent, { address, uniqueName }: Traced, wire: Incoming): void {
  if (wire.isForNobody) return;
  let message: MessageRecord;
  try {
    message = wire.toRecord();
  } catch {
    // Too large to decode. The code that handles the message reports that.
    return;
  }
  to.publish({ address, uniqueName, message } satisfies TraceEvent);
}

/** @internal */
export function publishSent(connection: Traced, bytes: Buffer, serial: number): void {
  const wire = new Incoming(bytes, 0);
  wire.serial = serial;
  publish(sent, connection, wire);
}
