import { checkInterfaceName } from '../../values/names.js';
import { defineCommand } from '../command.js';
import { asUsage } from '../errors.js';
import { toJson, toPlainText, toText } from '../format.js';
import { lookUp, parseMemberName } from '../lookup.js';
import { print } from '../output.js';
import { NO_AUTO_START, objectAddress, type Target, withTarget } from '../remote.js';
import { CALL_TIMEOUT } from '../session.js';
import { printable, sortedEntries } from '../text.js';

export const get = defineCommand({
  summary: 'Read a property',
  usage: [
    'get [OPTION...] DEST PATH [INTERFACE.]PROPERTY',
    'get [OPTION...] --all DEST PATH INTERFACE',
  ],
  details: 'Without INTERFACE, the property is found by introspection.',
  options: {
    all: { short: 'a', help: 'Read every property of an interface' },
    ...NO_AUTO_START,
  },
  examples: [
    'get --system org.freedesktop.UPower /org/freedesktop/UPower OnBattery',
    'get --all --json org.freedesktop.DBus /org/freedesktop/DBus org.freedesktop.DBus',
  ],
  required: ['DEST', 'PATH', 'PROPERTY'],
  maxOperands: 3,

  async run(flags, [destination, path, text = '']) {
    const address = objectAddress(flags, destination, path);
    if (flags.all) asUsage(() => checkInterfaceName(text, 'INTERFACE'));
    const name = flags.all ? undefined : parseMemberName(text);

    await withTarget(flags, CALL_TIMEOUT, address, async (object) => {
      if (!name) return printAll(object, text, flags.json);
      const bypass = 'To read it without introspection, give INTERFACE.PROPERTY.';
      const interfaceName =
        name.interfaceName ?? (await lookUp(object, 'properties', name, bypass)).interfaceName;
      const variant = await object.get(interfaceName, name.member);
      await print(flags.json ? toJson(variant) : toPlainText(variant.value));
    });
  },
});

async function printAll(object: Target, interfaceName: string, json = false): Promise<void> {
  const values = await object.properties.GetAll(interfaceName);
  if (json) return print(toJson(values));
  for (const [name, { value }] of sortedEntries(values)) {
    await print(`${printable(name)} = ${toText(value)}`);
  }
}
