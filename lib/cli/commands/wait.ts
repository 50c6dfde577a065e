import type { Bus } from '../../index.js';
import { isStandardError } from '../../values/errors.js';
import { defineCommand } from '../command.js';
import { UsageError } from '../errors.js';
import { toJson } from '../format.js';
import { print } from '../output.js';
import { checkDestination } from '../target.js';
import { CALL_TIMEOUT, timeoutOf, withSession } from '../session.js';

export const wait = defineCommand({
  summary: 'Wait until a name has an owner',
  usage: ['wait [OPTION...] NAME'],
  details: 'Waits for ever, or fails at --timeout. It does not start the service.',
  options: {},
  examples: ['wait --system --timeout 30 org.bluez'],
  required: ['NAME'],
  maxOperands: 1,

  async run(flags, [word]) {
    if (flags.peer) throw new UsageError('a peer has no names, so --peer cannot apply');
    const name = checkDestination(word, 'NAME');
    const timeout = timeoutOf(flags, Infinity);
    const owner = await withSession(flags, CALL_TIMEOUT, (bus) => ownerOf(bus, name, timeout));
    if (flags.json) await print(toJson({ name, owner }));
  },
});

async function ownerOf(bus: Bus, name: string, timeout: number): Promise<string> {
  try {
    return await bus.waitForName(name, { timeout });
  } catch (cause) {
    if (isStandardError(cause, 'Timeout')) {
      throw new Error(`${name} has no owner after ${timeout / 1000} s`, { cause });
    }
    if (isStandardError(cause, 'Disconnected')) {
      throw new Error('the bus closed the connection', { cause });
    }
    throw cause;
  }
}
