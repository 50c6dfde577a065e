import { StreamSource } from '../client/signals/stream.js';
import { messageStateOf, wireOf } from '../handles/message-state.js';
import { LOCAL_INTERFACE } from '../values/standard-names.js';
import type { Bus, MessageRecord, Stream } from '../index.js';

/**
 * The signals that match any of the rules, for a connection that cannot become a monitor. The
 * stream ends with the connection. It uses a filter, since `subscribe` takes no rule as text.
 */
export async function streamSignals(bus: Bus, rules: string[]): Promise<Stream<MessageRecord>> {
  const source = new StreamSource<MessageRecord>({});
  const { connection, uniqueName } = bus;
  connection.keepAlive = true;
  bus.once('close', () => source.finish());
  connection.addFilter((message) => {
    // The bus tells each new connection its own name, whatever the rules.
    const isGreeting = message.member === 'NameAcquired' && message.destination === uniqueName;
    if (message.type !== 'signal') return false;
    const wire = wireOf(messageStateOf(message).native);
    if (!isGreeting && message.interface !== LOCAL_INTERFACE) {
      source.push(wire.toRecord(), wire.size);
    }
    // Closes the message's descriptors, which an observer must not keep open.
    message.unref();
    return true;
  });
  for (const rule of rules) await connection.addMatch(rule);
  return source.stream;
}
