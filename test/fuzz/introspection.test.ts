import { describeInterface } from '../../lib/description/define.js';
import { type IntrospectionNode, readIntrospection } from '../../lib/description/read-xml.js';
import { Documenter } from '../../lib/description/xml/documentation.js';
import { writeIntrospection } from '../../lib/description/write-xml.js';
import type { Random } from '../harness/random.js';
import { fault, fuzz, mutate } from './fuzz.js';

const PROLOGUES = [
  '',
  '<?xml version="1.0" encoding="ISO-8859-1"?>\n',
  '<!DOCTYPE node PUBLIC "-//x//y" "z.dtd">',
  `<!DOCTYPE node [<!ENTITY t "s"><!ENTITY a '<arg type="&t;"/>'><!ENTITY x SYSTEM "x"><!-- ]> -->]>`,
];
const annotation = (name: string, value: string) => `<annotation name="${name}" value="${value}"/>`;
const MEMBERS = [
  '<method name="M"><arg name="a" type="a{sv}" direction="in"/><arg type="u" direction="out"/></method>',
  `<method name="N">${annotation('org.freedesktop.DBus.Method.NoReply', 'true')}</method>`,
  '<!--\n S:\n @b: Text.\n\n More <b>text</b>.\n--><signal name="S"><arg name="b" type="(is)"/></signal>',
  `<property name="P" type="as" access="readwrite">${annotation('org.freedesktop.DBus.Property.EmitsChangedSignal', 'const')}</property>`,
  '<doc:doc><doc:summary>A &amp; <![CDATA[<b>]]></doc:summary></doc:doc>',
  annotation('a.b', '&#10;&lt;'),
  annotation('org.freedesktop.DBus.Deprecated', 'true'),
];
const TOKENS = [
  ...'<>/="\'&;[]!?-: ',
  ...[
    '&t;',
    '&a;',
    '&x;',
    '&#0;',
    '&#x110000;',
    '&#xd800;',
    '<!--',
    '-->',
    '<![CDATA[',
    ']]>',
    '<?a ?>',
  ],
  ...['<node>', '</node>', '<node name="c"/>', '<arg type="v"/>', '<!ENTITY t "&t;">'],
];
const VALUES = [
  '',
  ' ',
  '__proto__',
  'constructor',
  'M',
  'a.b',
  'out',
  'in',
  'write',
  'false',
  'invalidates',
  'ss',
  'a',
  '&t;',
  '&#9;',
  '&#x7f;',
  `(${'y'.repeat(252)})`,
];

function input(random: Random): string | Buffer {
  const members = random.some(3, () => random.pick(MEMBERS)).join('');
  let text = `${random.pick(PROLOGUES)}<node><interface name="a.b">${members}</interface><node name="c"/></node>`;
  // Most blind edits break the XML. These keep it whole, and so reach the reader of its meaning.
  const keepsSyntax = random.oneIn(2);
  if (keepsSyntax) {
    text = text.replace(/="([^"]*)"/g, (whole, value) => {
      if (!random.oneIn(5)) return whole;
      return `="${random.oneIn(2) ? random.pick(VALUES) : mutate(random, value, 'a.({s})/_1')}"`;
    });
  } else {
    text = mutate(random, text, TOKENS);
  }
  if (!random.oneIn(8)) return text;
  const bytes = Buffer.from(text, random.pick(['utf8', 'utf16le', 'latin1'] as const));
  if (random.oneIn(2)) bytes[random.below(bytes.length + 1)] = random.below(256);
  return bytes;
}

/** A service lists only the main form of a method. */
const served = ({ interfaces, children }: IntrospectionNode) =>
  JSON.stringify([interfaces, children], (key, value) => (key === 'overloads' ? undefined : value));

fuzz(
  'mutated introspection gives descriptions that can be served again, or a clean error',
  ['read', 'read in part', 'ERR_DBUS_XML_SYNTAX', 'ERR_DBUS_XML_ENCODING'],
  (random, size, tally) => {
    for (let count = 0; count < size; count++) {
      const xml = input(random);
      let outcome = 'read';
      let node;
      try {
        const documentation = random.oneIn(2) ? new Documenter() : undefined;
        node = readIntrospection(xml, {
          onWarning: () => (outcome = 'read in part'),
          documentation,
        });
      } catch (error) {
        if (!/^ERR_DBUS_XML_/.test(error.code)) throw fault('An unclean error', xml, error);
        tally(error.code);
        continue;
      }
      try {
        const descriptions = Object.values<any>(node.interfaces).map(({ name, ...spec }) =>
          describeInterface(name, spec),
        );
        const again = readIntrospection(writeIntrospection(descriptions, node.children));
        if (served(again) !== served(node)) throw new Error('it reads differently');
      } catch (error) {
        throw fault('What was read cannot be written and read again', xml, error);
      }
      tally(outcome);
    }
  },
);
