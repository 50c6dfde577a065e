import { checkMemberName } from '../../values/names.js';
import { parseSignature } from '../../values/signature.js';
import { defineCommand } from '../command.js';
import { asUsage, rethrowArgumentError, UsageError } from '../errors.js';
import { parseMemberName } from '../lookup.js';
import { checkDestination, checkPath, withTarget } from '../target.js';
import { CALL_TIMEOUT } from '../session.js';
import { readWords } from '../words.js';

export const emit = defineCommand({
  summary: 'Send a signal',
  usage: ['emit [OPTION...] PATH INTERFACE.SIGNAL [--signature TYPES ARGUMENT...]'],
  details: 'The arguments are written as for call. Success prints nothing.',
  options: {
    signature: { short: 's', value: 'TYPES', help: 'The types of the arguments' },
    dest: { short: 'd', value: 'NAME', help: 'Send it to this name alone' },
  },
  examples: [
    'emit /com/example/Clock com.example.Clock.Ticked',
    `emit --dest com.example.App / com.example.App.Changed -s sv volume '<u 5>'`,
  ],
  required: ['PATH', 'INTERFACE.SIGNAL'],

  async run(flags, [path, signalName = '', ...words]) {
    const { dest, signature = '' } = flags;
    if (flags.peer && dest !== undefined) throw new UsageError('give either --peer or --dest');
    const destination = dest === undefined ? undefined : checkDestination(dest, '--dest');
    const address = { destination, path: checkPath(path) };
    const { interfaceName, member } = parseMemberName(signalName);
    if (interfaceName === undefined) {
      throw new UsageError(`expected INTERFACE.SIGNAL as one word, got "${signalName}"`);
    }
    asUsage(() => checkMemberName(member, 'SIGNAL'));
    const { length } = asUsage(() => parseSignature(signature));
    if (flags.signature === undefined && words.length > 0) {
      throw new UsageError('expected --signature with the types of the arguments');
    }
    if (length !== words.length) {
      const count = `${length} ${length === 1 ? 'argument' : 'arguments'}`;
      throw new UsageError(`expected ${count} for "${signature}", got ${words.length}`);
    }
    const body = readWords(signature, words);

    await withTarget(flags, CALL_TIMEOUT, address, async (receiver) => {
      await receiver.ensureRunning();
      try {
        receiver.bus.emitSignal({ ...address, interface: interfaceName, member, signature, body });
      } catch (error) {
        rethrowArgumentError(error);
      }
    });
  },
});
