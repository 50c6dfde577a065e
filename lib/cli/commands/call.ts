import { formsOf } from '../../description/members.js';
import { checkMemberName } from '../../values/names.js';
import { parseSignature } from '../../values/signature.js';
import { defineCommand } from '../command.js';
import { asUsage, rethrowArgumentError } from '../errors.js';
import { toJson, toPlainText } from '../format.js';
import { lookUp, parseMemberName, type MemberName } from '../lookup.js';
import { print } from '../output.js';
import { chooseForm } from '../overloads.js';
import { INTERACTIVE, NO_AUTO_START, objectAddress, type Target, withTarget } from '../target.js';
import { CALL_TIMEOUT } from '../session.js';
import { readWords } from '../words.js';
import { discard } from '../../values/descriptors/discard.js';

export const call = defineCommand({
  summary: 'Call a method',
  usage: ['call [OPTION...] DEST PATH [INTERFACE.]METHOD [ARGUMENT...]'],
  details: `Each argument is one JSON value, but a string needs no quotes. Write a variant as
<u 5>, and bytes as 0x01ff or b"text". The types come from introspection, or from --signature.`,
  options: {
    signature: { short: 's', value: 'TYPES', help: 'The types of the arguments' },
    'no-reply': { help: 'Send the call, and wait for no reply' },
    ...NO_AUTO_START,
    ...INTERACTIVE,
  },
  examples: [
    'call --system org.freedesktop.UPower /org/freedesktop/UPower EnumerateDevices',
    'call org.freedesktop.DBus / org.freedesktop.DBus.RequestName com.example.Name 4',
    `call -s 'a{sv}' com.example.App / com.example.App.Open '{"uri":"file:///tmp"}'`,
  ],
  required: ['DEST', 'PATH', 'METHOD'],

  async run(flags, [destination, path, methodName = '', ...words]) {
    const address = objectAddress(flags, destination, path);
    const name = parseMemberName(methodName);
    asUsage(() => checkMemberName(name.member, 'METHOD'));
    const { length } = asUsage(() => parseSignature(flags.signature ?? ''));
    // What can be checked without the bus is a wrong command line even if there is none.
    if (flags.signature !== undefined && length === words.length) readWords(flags.signature, words);

    await withTarget(flags, CALL_TIMEOUT, address, async (object) => {
      const { interfaceName, forms } = await resolve(object, name, flags.signature);
      const { in: signature, noReply } = chooseForm(name.member, forms, words);
      const call = {
        interface: interfaceName,
        member: name.member,
        signature,
        body: readWords(signature, words),
        noReply: noReply || flags['no-reply'],
      };
      if (call.noReply) await object.ensureRunning();
      const reply = await object.call(call).catch(rethrowArgumentError);
      if (call.noReply) return;
      if (flags.json) await print(toJson({ signature: reply.signature, body: reply.body }));
      else for (const value of reply.body) await print(toPlainText(value));
      discard(reply.body);
    });
  },
});

async function resolve(object: Target, name: MemberName, signature: string | undefined) {
  const given =
    signature === undefined ? undefined : { in: signature, inNames: [], noReply: false };
  if (given && name.interfaceName !== undefined) {
    return { interfaceName: name.interfaceName, forms: [given] };
  }
  const bypass = 'To call without introspection, give INTERFACE.METHOD and --signature.';
  const { interfaceName, description } = await lookUp(object, 'methods', name, bypass);
  const forms = formsOf(description);
  if (!given) return { interfaceName, forms };
  const listed = forms.find((form) => form.in === signature);
  return { interfaceName, forms: [listed ?? { ...given, noReply: description.noReply }] };
}
