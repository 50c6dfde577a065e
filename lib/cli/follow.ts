import type { Stream } from '../index.js';

/** Shows each item until the user interrupts. A stream that ends sooner has lost its connection. */
export async function follow<Item>(
  stream: Stream<Item>,
  show: (item: Item) => Promise<void>,
  onStart?: () => void,
): Promise<void> {
  let interrupted = false;
  process.once('SIGINT', () => {
    interrupted = true;
    stream.close();
  });
  onStart?.();
  for await (const item of stream) await show(item);
  if (!interrupted) throw new Error('the bus closed the connection');
}
