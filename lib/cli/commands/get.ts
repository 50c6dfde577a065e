import { checkInterfaceName } from '../../values/names.js';
import type { Variant, Variants } from '../../values/variant.js';
import { defineCommand } from '../command.js';
import { asUsage } from '../errors.js';
import { toJson, toPlainText, toText } from '../format.js';
import { lookUp, parseMemberName } from '../lookup.js';
import { print } from '../output.js';
import { NO_AUTO_START, objectAddress, type Target, withTarget } from '../target.js';
import { CALL_TIMEOUT } from '../session.js';
import { printable, sortedEntries } from '../text.js';
import { watch } from '../watch.js';

export const get = defineCommand({
  summary: 'Read a property',
  usage: [
    'get [OPTION...] DEST PATH [INTERFACE.]PROPERTY',
    'get [OPTION...] --all DEST PATH INTERFACE',
  ],
  details: 'Without INTERFACE, the property is found by introspection.',
  options: {
    all: { short: 'a', help: 'Read every property of an interface' },
    watch: { short: 'w', help: 'Then print each change, until interrupted' },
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
      if (!name) return showAll(object, text, flags);
      const bypass = 'To read it without introspection, give INTERFACE.PROPERTY.';
      const interfaceName =
        name.interfaceName ?? (await lookUp(object, 'properties', name, bypass)).interfaceName;
      await showOne(object, interfaceName, name.member, flags);
    });
  },
});

interface OutputFlags {
  json?: boolean;
  watch?: boolean;
}

async function showOne(object: Target, interfaceName: string, name: string, flags: OutputFlags) {
  const format = (variant: Variant) => (flags.json ? toJson(variant) : toPlainText(variant.value));
  const variant = await object.get(interfaceName, name);
  if (!flags.watch) return print(format(variant));
  await watch(object, interfaceName, { [name]: variant }, false, (values) => format(values[name]!));
}

async function showAll(object: Target, interfaceName: string, flags: OutputFlags) {
  const format = flags.json ? toJson : toLines;
  const values = await object.properties.GetAll(interfaceName);
  if (flags.watch) return watch(object, interfaceName, values, true, format);
  const text = format(values);
  if (text !== '') await print(text);
}

function toLines(values: Variants): string {
  return sortedEntries(values)
    .map(([name, { value }]) => `${printable(name)} = ${toText(value)}`)
    .join('\n');
}
