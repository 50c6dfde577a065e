// V8 forgets the layout of a class once its last instance has been collected, and with it all
// optimised code that has handled one. That happens whenever a program idles for some seconds, so
// each burst of messages would be compiled anew. One lasting instance of each class prevents it.
import { Call } from './client/call.js';
import { Delivery } from './client/delivery.js';
import { Incoming } from './core/incoming.js';
import { CallContext, Request } from './service/call-context.js';
import { Reader } from './values/reader.js';
import { TrustedVariant, Variant } from './values/variant.js';

const UNUSED = undefined as never;
/** A little-endian header without fields. */
const BLANK_MESSAGE = 'l'.padEnd(16, '\0');

const specimens: object[] = [];

/** Keeps an instance of each class that lives no longer than a message or a call. */
export function keepSpecimens(): void {
  if (specimens.length > 0) return;
  const message = new Incoming(Buffer.alloc(BLANK_MESSAGE.length, BLANK_MESSAGE), 0);
  specimens.push(
    new Reader(message, 0, 0),
    new Variant('s', ''),
    new TrustedVariant('s', ''),
    new Call(UNUSED, UNUSED, 0, 0, UNUSED, UNUSED),
    new Delivery(message, UNUSED),
    new CallContext(new Request(message, UNUSED, UNUSED), 'call', '', '', ''),
  );
}
