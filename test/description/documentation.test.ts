import { expect, test } from 'vitest';
import { readIntrospection } from '../../lib/description/read-xml.js';

function document(members: string) {
  const documentation = new Map();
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
