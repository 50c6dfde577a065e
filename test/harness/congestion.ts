import { open, TICK } from './thing.js';
import { cleanUp, privateBus, signalUnlessGone } from './index.js';

export const BULKY = { ...TICK, signature: 'ay', body: [Buffer.alloc(64 * 1024)] };

/** A bus whose daemon reads nothing until `thaw` is called. */
export async function frozenBus(options?) {
  const daemon = await privateBus();
  const bus = await open(daemon, options);
  const thaw = () => signalUnlessGone(daemon.pid, 'SIGCONT');
  process.kill(daemon.pid, 'SIGSTOP');
  cleanUp(thaw);
  return { daemon, bus, thaw };
}

/** Emits until the bus asks for a pause, and gives the number of signals. */
export function congest(bus): number {
  for (let count = 1; count <= 1000; count++) if (!bus.emitSignal(BULKY)) return count;
  throw new Error('emitSignal never returned false');
}
