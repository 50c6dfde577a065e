// V8 forgets the layout of a class once its last instance has been collected, and with it all
// optimised code that has handled one. That happens whenever a program idles for some seconds, so
// each burst of messages would be compiled anew. One lasting instance of each class prevents it.
import { ValueCall } from '../channel/call.js';
import { Delivery } from '../client/signals/delivery.js';
import { Incoming } from '../channel/incoming.js';
import { CallContext, Request } from '../service/call-context.js';
import { ByteOrder } from '../values/header.js';
import { Reader } from '../codec/reader.js';
import { TrustedVariant, Variant } from '../values/variant.js';

const UNUSED = undefined as never;

const specimens: object[] = [];

/** Keeps an instance of each class that lives no longer than a message or a call. */
export function keepSpecimens(): void {
  if (specimens.length > 0) return;
  // A header without fields.
  const blank = Buffer.alloc(16);
  blank[0] = ByteOrder.Little;
  const message = new Incoming(blank, 0);
  specimens.push(
    new Reader(message, 0, 0),
    new Variant('s', ''),
    new TrustedVariant('s', ''),
    new ValueCall(UNUSED, 0, UNUSED, UNUSED),
    new Delivery(message, UNUSED),
    new CallContext(new Request(message, UNUSED, UNUSED), 'call', '', '', ''),
  );
}
