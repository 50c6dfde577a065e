import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defineInterface } from '../../lib/description/define.js';
import { readIntrospection } from '../../lib/description/read-xml.js';
import { writeIntrospection } from '../../lib/description/write-xml.js';
import { descriptionsArbitrary, flatten } from '../harness/description-arbitraries.js';

test('writes arguments one by one, and only the annotations that differ from the default', () => {
  const Lamp = defineInterface('com.example.Lamp', {
    methods: {
      Fade: { in: 'ya{sv}', out: 'b', inNames: ['level', ''], deprecated: true },
      Blink: { noReply: true },
    },
    signals: { Failed: { args: 's', argNames: ['reason'] } },
    properties: { Level: { type: 'y' }, Model: { type: 's', emitsChanged: 'const' } },
    annotations: { 'com.example.Note': '<"a" & b>\n' },
  });
  expect(writeIntrospection([Lamp], ['bulb'])).toBe(
    `<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <interface name="com.example.Lamp">
    <annotation name="com.example.Note" value="&lt;&quot;a&quot; &amp; b&gt;&#10;"/>
    <method name="Fade">
      <arg name="level" type="y" direction="in"/>
      <arg type="a{sv}" direction="in"/>
      <arg type="b" direction="out"/>
      <annotation name="org.freedesktop.DBus.Deprecated" value="true"/>
    </method>
    <method name="Blink">
      <annotation name="org.freedesktop.DBus.Method.NoReply" value="true"/>
    </method>
    <signal name="Failed">
      <arg name="reason" type="s"/>
    </signal>
    <property name="Level" type="y" access="read"/>
    <property name="Model" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
  </interface>
  <node name="bulb"/>
</node>
`,
  );
});

test('description to XML to description loses nothing', () => {
  const children = fc.uniqueArray(fc.stringMatching(/^\w{1,8}$/));
  fc.assert(
    fc.property(descriptionsArbitrary, children, (descriptions, names) => {
      const xml = writeIntrospection(descriptions, names);
      const node = readIntrospection(Buffer.from(xml), { onWarning: expect.unreachable });
      expect(flatten(Object.values(node.interfaces))).toEqual(flatten(descriptions));
      expect(node.children).toEqual(names);
    }),
    { seed: 1, numRuns: 200 },
  );
});
