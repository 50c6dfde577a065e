import { expect, test } from 'vitest';
import { readIntrospection } from '../../lib/description/read-xml.js';
import { Documenter } from '../../lib/description/xml/documentation.js';

function document(members: string) {
  const documentation = new Documenter();
  const xml = `<interface name="a.b">${members}</interface>`;
  const description = readIntrospection(xml, { documentation }).interfaces['a.b'];
  return { description, ...documentation.get(description) };
}

test('doc elements become Markdown', () => {
  const { text } = document(`<doc:doc>
    <doc:summary>A lamp.</doc:summary>
    <doc:description>
      <doc:para>Call <doc:tt>Fade</doc:tt>
        to dim it, <![CDATA[<slowly>]]>:
        <doc:list>
          <doc:item><doc:term>0</doc:term> <doc:definition><doc:para>off</doc:para></doc:definition></doc:item>
          <doc:item><doc:term>1</doc:term></doc:item>
        </doc:list>
      </doc:para>
      <doc:code>
        if (dark)
          fade();
      </doc:code>
    </doc:description>
    <doc:errors><doc:error name="a.b.Broken">if it is</doc:error></doc:errors>
  </doc:doc>`);
  expect(text.split('\n\n')).toEqual([
    'A lamp.',
    'Call `Fade` to dim it, <slowly>:',
    '- 0: off\n- 1',
    '```\nif (dark)\n  fade();\n```',
    '- `a.b.Broken`: if it is',
  ]);
});

test('a gtk-doc comment documents its member and the arguments', () => {
  const { members } = document(`
    <!-- Fade:
         @level: From 0
           to 255.
         @done: Whether it got there.

         Dims the lamp.
    -->
    <method name="Fade"><arg name="level" type="y"/><arg name="done" type="b" direction="out"/></method>`);
  expect(members.get('method Fade')).toEqual({
    text: 'Dims the lamp.',
    args: [
      { name: 'level', direction: 'in', text: 'From 0\nto 255.' },
      { name: 'done', direction: 'out', text: 'Whether it got there.' },
    ],
  });
});

test('other comments document nothing', () => {
  const { members } = document(`<!-- ******** --><method name="A"/>
    <!-- Gone:\nText --><method name="B"/>`);
  expect([...members.values()].map(({ text }) => text)).toEqual(['', '']);
});

test("GDBus's annotation and Telepathy's element are documentation", () => {
  const { members, description } = document(`
    <signal name="S"><annotation name="org.gtk.GDBus.DocString" value="Sent."/></signal>
    <property name="S" type="s"><tp:docstring><p>One.</p><p>Two.</p></tp:docstring></property>`);
  expect(members.get('signal S').text).toBe('Sent.');
  expect(members.get('property S').text).toBe('One.\n\nTwo.');
  expect(description.signals.S.annotations).toEqual({});
});

const commented = (text: string, args = '') =>
  document(`<!-- M:\n${text} --><method name="M">${args}</method>`).members.get('method M');

test.each([
  [
    `Keys:
    <variablelist><varlistentry><term>mode u</term>
      <listitem><para>Ends in <literal>&lt;CR&gt;</literal>.
        <simplelist><member>1: on</member><member>2: off</member></simplelist>
      </para></listitem>
    </varlistentry></variablelist>`,
    'Keys:\n\n- mode u: Ends in `<CR>`.\n  - 1: on\n  - 2: off',
  ],
  ['<orderedlist><listitem><para>One</para></listitem></orderedlist> Then.', '- One\n\nThen.'],
  [
    'See <link linkend="x">this</link>,\n<xref linkend="y"/>, <ulink url="a?b&amp;c">it</ulink>.',
    'See this,\ny, it (a?b&c).',
  ],
  ['<programlisting>\n  a(@b)\n    c\n</programlisting>', '```\na(@b)\n  c\n```'],
  [
    '<table><tr><td>A</td><td>B</td></tr><tr><td>1</td><td><emphasis>2</emphasis></td></tr></table>',
    '| A | B |\n| - | - |\n| 1 | *2* |',
  ],
  ['<dl><dt>a</dt><dd>One</dd><dt>b</dt><dd>Two</dd></dl>', '- a: One\n- b: Two'],
  [
    'If @b is %TRUE, see #a.b::Sent; 5 %s @as #1.',
    'If `b` is `TRUE`, see `a.b::Sent`; 5 %s @as #1.',
  ],
  ['<para>Left <literal>open</para></literal>', 'Left `open`\n\n</literal>'],
  ['@c: Names no argument.', '`c`: Names no argument.'],
])('the gtk-doc text %j becomes Markdown', (text, markdown) => {
  expect(commented(text, '<arg name="b" type="b"/>').text).toBe(markdown);
});

test('what is not DocBook stays as it is', () => {
  const text = 'a < b & <type>:<me@example.com>\n\n* ``<link></link>`` and\n  `<para></para>`';
  expect(commented(text).text).toBe(text);
});

test.each([
  ['<!-- M:\n@since: 1.2\n@deprecated: Use N. -->', '', 'Use N.'],
  ['<!-- a.b.M:\n\nSince: 1.2\n\nDeprecated: 1.4. Use N. -->', '', '1.4. Use N.'],
  ['<!-- M:\n\n@Since: 1.2\n\nDEPRECATED. -->', '', ''],
  ['', '<tp:added version="1.2"/><tp:deprecated version="2">No.</tp:deprecated>', 'Since 2. No.'],
  ['', '<doc:doc><doc:since version="1.2"/><doc:deprecated instead="N"/></doc:doc>', 'Use `N`.'],
  ['', '<annotation name="org.gtk.GDBus.Since" value="1.2"/>', undefined],
])('%j %j tells when a member came and went', (comment, content, deprecated) => {
  const { members } = document(`${comment}<method name="M">${content}</method>`);
  expect(members.get('method M')).toEqual({ text: '', args: [], since: '1.2', deprecated });
});

test("Telepathy's errors and changes, and Ayatana's element, are documentation", () => {
  const { text } = document(`<dox:d><![CDATA[\n  A menu.\n]]></dox:d>
    <tp:changed version="2">Faster.</tp:changed>
    <tp:possible-errors><tp:error name="a.b.Gone"/></tp:possible-errors>`);
  expect(text).toBe('A menu.\n\nChanged in 2: Faster.\n\nErrors:\n\n- `a.b.Gone`');
});

test('the first form that has a text documents an overloaded method', () => {
  const { members } = document(`<method name="M"/>
    <!-- M:\nOne. --><method name="M"><arg type="s"/></method>
    <method name="M"><arg type="u"/></method>`);
  expect(members.get('method M').text).toBe('One.');
});
