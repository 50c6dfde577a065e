import { parseSingleType } from '../../values/signature.js';
import { PROPERTIES_INTERFACE } from '../../values/standard-names.js';
import { Variant } from '../../values/variant.js';
import { defineCommand } from '../command.js';
import { asUsage, rethrowArgumentError } from '../errors.js';
import { lookUp, type MemberName, parseMemberName } from '../lookup.js';
import { INTERACTIVE, NO_AUTO_START, objectAddress, type Target, withTarget } from '../target.js';
import { CALL_TIMEOUT } from '../session.js';
import { readWord } from '../words.js';

export const set = defineCommand({
  summary: 'Write a property',
  usage: ['set [OPTION...] DEST PATH [INTERFACE.]PROPERTY VALUE'],
  details: `The value is written as an argument of call is. Its type comes from introspection, or
from --signature. Success prints nothing.`,
  options: {
    signature: { short: 's', value: 'TYPE', help: 'The type of the value' },
    ...NO_AUTO_START,
    ...INTERACTIVE,
  },
  examples: [
    'set org.mpris.MediaPlayer2.vlc /org/mpris/MediaPlayer2 Volume 0.5',
    'set --system -s b org.bluez /org/bluez/hci0 org.bluez.Adapter1.Powered true',
  ],
  required: ['DEST', 'PATH', 'PROPERTY', 'VALUE'],
  maxOperands: 4,

  async run(flags, [destination, path, propertyName = '', word = '']) {
    const address = objectAddress(flags, destination, path);
    const name = parseMemberName(propertyName);
    if (flags.signature !== undefined) {
      const type = asUsage(() => parseSingleType(flags.signature));
      readWord(type, word, 'VALUE');
    }

    await withTarget(flags, CALL_TIMEOUT, address, async (object) => {
      const { interfaceName, type } = await resolve(object, name, flags.signature);
      const value = new Variant(type, readWord(parseSingleType(type), word, 'VALUE'));
      await object
        .call({
          interface: PROPERTIES_INTERFACE,
          member: 'Set',
          signature: 'ssv',
          body: [interfaceName, name.member, value],
        })
        .catch((error: unknown) => {
          // The user gave one value, and knows nothing of the two arguments before it.
          if (error instanceof TypeError || error instanceof RangeError) {
            error.message = error.message.replace(/^argument 3/, 'VALUE');
          }
          rethrowArgumentError(error);
        });
    });
  },
});

async function resolve(object: Target, name: MemberName, type: string | undefined) {
  if (type !== undefined && name.interfaceName !== undefined) {
    return { interfaceName: name.interfaceName, type };
  }
  const bypass = 'To write it without introspection, give INTERFACE.PROPERTY and --signature.';
  const { interfaceName, description } = await lookUp(object, 'properties', name, bypass);
  return { interfaceName, type: type ?? description.type };
}
