import type { InterfaceDescription } from '../../description/description.js';
import { defineCommand } from '../command.js';
import { UsageError } from '../errors.js';
import { objectToJson, objectToText } from '../object-report.js';
import { print, printWarning } from '../output.js';
import { readValues } from '../property-values.js';
import { NO_AUTO_START, objectAddress, type Target, withTarget } from '../target.js';
import { LISTING_TIMEOUT } from '../session.js';
import { printableLines, sortedEntries } from '../text.js';
import { walk } from '../walk.js';
import { discard } from '../../values/descriptors/discard.js';
import { UBIQUITOUS_INTERFACES } from '../../values/standard-names.js';

const NOT_FOR_XML = ['depth', 'tree', 'all', 'no-values', 'json'] as const;

export const introspect = defineCommand({
  summary: 'Show the objects of a service, their members and property values',
  usage: ['introspect [OPTION...] DEST [PATH]'],
  details: 'Starts at PATH, or at /, and takes in every object below it.',
  options: {
    depth: { value: 'LEVELS', help: 'Go only so far below PATH; 0 is that object alone' },
    tree: { short: 't', help: 'Show only the paths' },
    all: { short: 'a', help: 'Also show Introspectable, Peer and Properties' },
    xml: { help: "Print the object's own XML, and nothing of those below it" },
    'no-values': { help: 'Do not read the properties' },
    ...NO_AUTO_START,
  },
  examples: [
    'introspect --system org.freedesktop.UPower',
    'introspect --system --tree org.bluez',
    'introspect --depth 0 --json org.freedesktop.DBus /org/freedesktop/DBus',
  ],
  required: ['DEST'],
  maxOperands: 2,

  async run(flags, [destination, path = '/']) {
    const address = objectAddress(flags, destination, path);
    if (flags.xml) {
      const stray = NOT_FOR_XML.find((option) => flags[option] !== undefined);
      if (stray) {
        throw new UsageError(`--xml prints one object as it is, so --${stray} cannot apply`);
      }
      return withTarget(flags, LISTING_TIMEOUT, address, printXml);
    }
    if (flags.depth !== undefined && !/^\d+$/.test(flags.depth)) {
      throw new UsageError(`--depth: expected a whole number, got "${flags.depth}"`);
    }
    if (flags.tree && flags.all) {
      throw new UsageError('--tree shows no interfaces, so --all cannot apply');
    }
    const isShown = ({ name }: InterfaceDescription) =>
      !flags.tree && (flags.all || !UBIQUITOUS_INTERFACES.includes(name));

    async function load(object: Target) {
      const node = await object.introspect({ onWarning: printWarning });
      const interfaces = sortedEntries(node.interfaces)
        .map(([, description]) => description)
        .filter(isShown);
      const values = await readValues(object, flags['no-values'] ? [] : interfaces);
      return { path: object.address.path, children: node.children, interfaces, ...values };
    }

    await withTarget(flags, LISTING_TIMEOUT, address, async (root) => {
      // Printing lags by one object, so that the JSON array is complete however the walk ends.
      let held: string | undefined;
      try {
        for await (const object of walk(root, Number(flags.depth ?? Infinity), load)) {
          const text = flags.json ? objectToJson(object) : objectToText(object);
          // A descriptor that is only shown must not keep its pipe or lock alive.
          discard(object.readings);
          if (object.timedOut) process.exitCode = 1;
          if (!flags.json) await print(text);
          else await print(held === undefined ? '[' : `${held},`);
          held = text;
        }
      } finally {
        if (flags.json && held !== undefined) await print(`${held}\n]`);
      }
    });
  },
});

async function printXml(object: Target): Promise<void> {
  const xml = await object.xml();
  // XML gives every line end the same meaning, and an escaped carriage return would have another.
  await print(printableLines(xml.replace(/\r\n?/g, '\n').replace(/\n$/, '')));
}
