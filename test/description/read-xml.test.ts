import { describe, expect, test } from 'vitest';
import { defineInterface } from '../../lib/description/define.js';
import { readIntrospection } from '../../lib/description/read-xml.js';
import { Documenter } from '../../lib/description/xml/documentation.js';

const INTERFACE = `<interface name="com.example.Lamp">
  <annotation name="com.example.Note" value="café “€5”"/>
  <method name="Fade">
    <arg name="level" type="y"/>
    <arg type="b" direction="out"/>
  </method>
  <signal name="Failed"><arg type="s"/></signal>
  <property name="power-saver" type="b" access="readwrite"/>
</interface>`;
const XML = `<node>\n${INTERFACE}\n</node>\n`;
const Lamp = defineInterface('com.example.Lamp', {
  methods: { Fade: { in: 'y', out: 'b', inNames: ['level'] } },
  signals: { Failed: { args: 's' } },
  properties: { 'power-saver': { type: 'b', access: 'readwrite' } },
  annotations: { 'com.example.Note': 'café “€5”' },
});

const DOCTYPE = `<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd"`;
const declared = (encoding: string) => `<?xml version="1.0" encoding="${encoding}"?>\n${XML}`;
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const windows1252 = (text: string) => Buffer.from(text.replace('“€5”', '\x93\x805\x94'), 'latin1');

function read(input: string | Uint8Array) {
  const warnings: string[] = [];
  const onWarning = (text: string) => warnings.push(text);
  return { ...readIntrospection(input, { source: 'lamp.xml', onWarning }), warnings };
}

const readMembers = (members: string) => {
  const { interfaces, warnings } = read(`<interface name="a.b">\n${members}</interface>`);
  return { ...interfaces['a.b'], warnings };
};

test.each(
  Object.entries({
    'a string': XML,
    'UTF-8': Buffer.from(XML),
    'a view into a larger buffer': Buffer.from(`\0\0${XML}\0`).subarray(2, -1),
    'a string with a byte-order mark': `\ufeff${XML}`,
    'UTF-8 with a byte-order mark': Buffer.from(`\ufeff${XML}`),
    'UTF-16LE with a mark': utf16(`\ufeff${declared('UTF-16')}`),
    'UTF-16BE with a mark': utf16(`\ufeff${declared('UTF-16')}`).swap16(),
    'UTF-16LE without a mark': utf16(XML),
    'UTF-16BE without a mark': utf16(XML).swap16(),
    'UTF-16 that still declares UTF-8': utf16(`\ufeff${declared('UTF-8')}`),
    'UTF-8 that still declares UTF-16': Buffer.from(declared('utf-16')),
    'declared windows-1252': windows1252(declared('windows-1252')),
    'a string that declares a legacy encoding': declared('ISO-8859-1'),
    'a line break before the declaration': `\n  ${declared('UTF-8')}`,
    CRLF: XML.replaceAll('\n', '\r\n'),
    'the DOCTYPE': `${DOCTYPE}>\n${XML}`,
    'a bare interface': INTERFACE,
    comments: XML.replaceAll('\n', '<!-- <method name="Old"/> it\'s &gone; -->'),
    'doc elements': XML.replaceAll('\n  <', '<doc:doc><doc:para>Text</doc:para></doc:doc><'),
    'spaces and capitals in values': XML.replace('"y"', '" y "').replace('"out"', '"OUT"'),
    'entities in values': `${DOCTYPE} [
      <!-- ]> <!ENTITY domain "wrong"> -->
      <!ENTITY domain "com.&example;"> <!ENTITY example 'ex&#97;mple'> <!ENTITY domain "late">
      <!ENTITY nothing ""> <!ENTITY unused SYSTEM "unused.xml"> <!ENTITY odd "]>">
    ]>${XML.replaceAll('com.example', '&domain;').replace('<method', '&nothing;<method')}`,
    'an entity that holds markup': `<!DOCTYPE node [<!ENTITY lamp '${INTERFACE}'>]><node>&lamp;</node>`,
  }),
)('%s gives the same description', (_, input) => {
  const { interfaces, warnings } = read(input);
  expect(interfaces).toEqual({ [Lamp.name]: Lamp });
  expect(warnings).toEqual([]);
});

test('a declared multi-byte encoding is decoded', () => {
  const xml = `<?xml version='1.0' encoding='Shift_JIS'?>
    <interface name="a.b"><annotation name="n" value="\x93\xfa\x96\x7b"/></interface>`;
  expect(read(Buffer.from(xml, 'latin1')).interfaces['a.b'].annotations).toEqual({ n: '日本' });
});

test('quotes in an entity stay inside the attribute that uses it', () => {
  const { interfaces } = read(`<!DOCTYPE interface [<!ENTITY q '" x="&#39;&lt;'>]>
    <interface name="a.b"><annotation name="n" value="&q;"/></interface>`);
  expect(interfaces['a.b'].annotations).toEqual({ n: `" x="'<` });
});

test('nested nodes are children, and keep their own interfaces', () => {
  const node = read(`<node name="/"><node name="a/b"/><node name="c">${INTERFACE}<node name="d"/>
    </node><node name="c"/><node name="../up"/><node/></node>`);
  expect(node.interfaces).toEqual({});
  expect(node.children).toEqual(['a/b', 'c']);
  expect(node.nodes).toEqual([{ interfaces: { [Lamp.name]: Lamp }, children: ['d'], nodes: [] }]);
  expect(node.warnings).toEqual([
    'lamp.xml:10:28: the child "../up" is not a relative path',
    'lamp.xml:10:48: the child "" is not a relative path',
  ]);
});

test("a property takes its interface's EmitsChangedSignal unless it has its own", () => {
  const emits = (value: string) =>
    `<annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="${value}"/>`;
  const { properties, annotations } = readMembers(`<property name="A" type="s" access="read"/>
    <property name="B" type="s" access="read">${emits('true')}</property>${emits('invalidates')}`);
  expect([properties.A.emitsChanged, properties.B.emitsChanged]).toEqual(['invalidates', true]);
  expect(annotations).toEqual({});
});

describe('what makes no sense is left out with a warning, and the rest is read', () => {
  test.each([
    ['<method name="M"><arg type="a{vs}"/></method>', 'method a.b.M, argument 1: "a{vs}" is not'],
    ['<method name="M"><arg type="s"/><arg type="ss"/></method>', 'M, argument 2: "ss" is not a'],
    ['<method name="M"><arg type="a"/><arg type="s"/></method>', 'M, argument 1: "a" is not'],
    ['<method name="M"><arg/></method>', 'method a.b.M, argument 1: expected a signature'],
    ['<method name="M"><arg type="s" direction="inout"/></method>', '"inout" is neither in nor'],
    [`<method name="M">${'<arg type="s"/>'.repeat(256)}</method>`, 'longer than 255 bytes'],
    ['<method name="Do-It"/>', 'method a.b.Do-It: "Do-It" is not a valid member name'],
    ['<signal name="S"><arg type="z"/></signal>', 'signal a.b.S, argument 1: "z" is not'],
    ['<property name="P" type="" access="read"/>', 'property a.b.P, type: "" is not a single'],
    ['<property name="P" type="s" access="rw"/>', 'property a.b.P, access: expected one of'],
    ['<metod name="M"/>', 'unknown <metod>'],
    ['<xi:include href="more.xml"/>', '<xi:include>: nothing is loaded'],
    ['<annotation value="v"/>', 'an annotation without a name'],
  ])('%s', (member, reason) => {
    const { warnings, methods, signals, properties } = readMembers(`${member}<method name="Ok"/>`);
    expect(Object.keys({ ...methods, ...signals, ...properties })).toEqual(['Ok']);
    expect(warnings).toEqual([expect.stringMatching(/^lamp\.xml:2:1: skipped /)]);
    expect(warnings[0]).toContain(reason);
  });

  test('a repeated member, unless it has other arguments', () => {
    const { methods, signals, warnings } = readMembers(`<method name="M"><arg type="s"/></method>
      <method name="M"/><method name="M"><arg type="u" direction="out"/></method>
      <signal name="S"/><signal name="S"/><signal name="S"><arg type="s"/></signal>`);
    expect(methods.M).toMatchObject({ in: 's', overloads: [{ in: '', out: '' }] });
    expect(signals.S).toMatchObject({ args: '', overloads: [{ args: 's' }] });
    expect(warnings).toEqual([
      'lamp.xml:3:25: skipped method a.b.M: an earlier one has the same name and arguments',
      expect.stringContaining('lamp.xml:4:25: skipped signal a.b.S: an earlier one has the same'),
    ]);
  });

  test('a standard annotation that cannot hold', () => {
    const { methods, warnings } = readMembers(`<method name="M"><arg type="s" direction="out"/>
      <annotation name="org.freedesktop.DBus.Method.NoReply" value="true"/>
      <annotation name="org.freedesktop.DBus.Deprecated" value="const"/></method>`);
    expect(methods.M).toMatchObject({ out: 's', noReply: false, deprecated: false });
    expect(warnings).toHaveLength(2);
  });

  test('an interface with a bad or repeated name', () => {
    const node = read(
      `<node><interface name="x"/>${INTERFACE}<interface name="${Lamp.name}"/></node>`,
    );
    expect(node.interfaces).toEqual({ [Lamp.name]: Lamp });
    expect(node.warnings).toEqual([
      'lamp.xml:1:7: skipped interface "x": not a valid name',
      'lamp.xml:9:13: skipped a second interface com.example.Lamp',
    ]);
  });
});

const entities = (declarations: string, body: string) =>
  `<!DOCTYPE node [${declarations}]>\n<node>${body}</node>`;

test.each(['SYSTEM "introspect.dtd"', '[<!ENTITY % more SYSTEM "more.dtd"> %more;]'])(
  'an entity that the unread part of <!DOCTYPE node %s> may declare stays text',
  (doctype) => {
    const { interfaces, warnings } = read(`<!DOCTYPE node ${doctype}>
<interface name="a.b"><annotation name="c" value="&lt;&x;&x;"/><!-- &y; -->
<property name="P" type="&z;"/></interface>`);
    expect(interfaces['a.b'].annotations).toEqual({ c: '<&x;&x;' });
    expect(warnings).toEqual([
      'lamp.xml:2:55: kept &x; as text, since it is not declared',
      'lamp.xml:3:26: kept &z; as text, since it is not declared',
      expect.stringContaining('skipped property a.b.P'),
    ]);
  },
);

test("a specification in Telepathy's format is read through its sections", () => {
  const spec = `<tp:spec><tp:section><node name="/Lamp">${INTERFACE}</node></tp:section></tp:spec>`;
  expect(read(spec)).toMatchObject({ interfaces: { [Lamp.name]: Lamp }, warnings: [] });
  expect(read('<tp:errors><tp:error name="A"/></tp:errors>').interfaces).toEqual({});
});

const chain = (length: number, last: string, copies: number) =>
  Array.from({ length }, (_, n) => `<!ENTITY e${n} "${`&e${n + 1};`.repeat(copies)}">`).join('') +
  `<!ENTITY e${length} "${last}">`;

test.each([
  ['nothing', ' \n', 'SYNTAX', ': the document is empty'],
  ['a missing end tag', '<node>\r\n  <interface>\r\n </node>', 'SYNTAX', ':3:2: Missing end tag'],
  ['an error after emoji', '<node><!--😀😀😀😀-->\n<a b/></node>', 'SYNTAX', ':2:5: Attribute'],
  [
    'an error after entities',
    entities('<!ENTITY a "\n\n">', '&a;&a;&b;'),
    'SYNTAX',
    ':4:13: Named',
  ],
  ['an error in an entity', entities('<!ENTITY a "<b c>">', ' &a;'), 'SYNTAX', ':2:8: Attribute'],
  ['another root', '<html/>', 'SYNTAX', ':1:1: expected <node> or <interface>, found <html>'],
  ['an open DOCTYPE', '<!DOCTYPE node [\n<node/>', 'SYNTAX', ':1:16: the DOCTYPE has no closing'],
  [
    'depth hidden behind a false end of the DOCTYPE',
    `<!DOCTYPE node [ ] <!-- ]>${'<a>'.repeat(50_000)}-->`,
    'SYNTAX',
    ':1:16: the DOCTYPE has no closing',
  ],
  [
    'an external entity',
    entities('<!ENTITY a SYSTEM "more.xml">', '&a;'),
    'SYNTAX',
    ':2:7: the external entity &a; is never loaded',
  ],
  [
    'an entity loop',
    entities(chain(2, '&e0;', 1), '&e0;'),
    'SYNTAX',
    ':2:7: the entity &e0; refers',
  ],
  ['an undeclared code page', windows1252(XML), 'ENCODING', ':3:49: the text is not valid UTF-8'],
  ['an unknown encoding', Buffer.from(declared('EBCDIC')), 'ENCODING', ': the encoding EBCDIC is'],
  ['UTF-32', Buffer.from('fffe00003c000000', 'hex'), 'ENCODING', ': the encoding UTF-32 is not'],
  ['its size', `<node/>${' '.repeat(4 << 20)}`, 'LIMIT', ': the document is larger than 4 MiB'],
  ['its depth', '<node>'.repeat(100_000), 'LIMIT', ':1:769: elements are nested more than 128'],
  [
    'depth made by entities',
    entities('<!ENTITY a "<node>">', '&a;'.repeat(9000)),
    'LIMIT',
    ':2:388: elements are nested more than 128',
  ],
  ['its elements', `<node>${'<a/>'.repeat(100_000)}`, 'LIMIT', ':1:400003: there are more than'],
  [
    'a billion laughs',
    entities(chain(9, 'lol', 10), '&e0;'),
    'LIMIT',
    ':2:7: entities are used more',
  ],
  [
    'a billion silences',
    entities(chain(12, '', 10), '&e0;'),
    'LIMIT',
    ':2:7: entities are used more',
  ],
  [
    'a large expansion',
    entities(chain(2, 'x'.repeat(99_999), 9), '&e0;'),
    'LIMIT',
    ':2:7: entities expand to',
  ],
  ['a long chain', entities(chain(20_000, '', 1), '&e0;'), 'LIMIT', ':2:7: entities are nested'],
])('a document is refused for %s, with the place', (_, input, code, message) => {
  expect(() => read(input)).toThrow(
    expect.objectContaining({
      code: `ERR_DBUS_XML_${code}`,
      message: expect.stringContaining(`lamp.xml${message}`),
    }),
  );
});

// At this size, work that grows with the square of the input would outlast the test's timeout.
test.each(
  Object.entries({
    'carriage returns': `<!--${'a\r'.repeat(1_500_000)}-->`,
    'documented members': Array.from(
      { length: 40_000 },
      (_, n) => `<!-- M${n}:\nText --><method name="M${n}"/>`,
    ).join(''),
    'open DocBook': `<!-- M:\n</li>${'<li>a <b `'.repeat(100_000)} --><method name="M"/>`,
    'warnings on one line': '<x/>'.repeat(90_000),
    'spaces in prose': `<doc:doc><doc:item>a${' '.repeat(3_000_000)}b</doc:item></doc:doc>`,
    'character references': `<doc:doc>${'&#97;&a;&lt;'.repeat(9000)}${'&lt;'.repeat(500_000)}</doc:doc>`,
  }),
)('a large document full of %s is read', (_, content) => {
  const xml = entities('<!ENTITY a "a">', `<interface name="a.b">${content}</interface>`);
  const { interfaces } = readIntrospection(xml, {
    onWarning() {},
    documentation: new Documenter(),
  });
  expect(Object.keys(interfaces)).toEqual(['a.b']);
});
