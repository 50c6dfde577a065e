import { expect, test } from 'vitest';
import * as support from '../harness/index.js';
import { askBusctl, lines } from '../harness/examples.js';

const { privateBus, runTypeScript } = support;

test("introspect prints its unique name, and the daemon's XML twice", async () => {
  const bus = await privateBus();
  const monitor = await support.startMonitor(bus, 'member=Introspect');
  const outcome = await runTypeScript('examples/introspect.mts', { bus });
  const [, sender] = await monitor.waitForOutput(/sender=(\S+) [^]*sender=\1 /);

  const name = 'org.freedesktop.DBus';
  const object = [name, '/org/freedesktop/DBus', `${name}.Introspectable`];
  const [xml] = await askBusctl(bus, 'call', ...object, 'Introspect');
  expect(xml).toContain('<method name="Hello">');
  expect(outcome).toMatchObject({ code: 0, stderr: '', stdout: `${sender}\n${xml}\n${xml}\n` });
});

test('critical-action gets the answer from upowerd that busctl gets', async () => {
  const bus = await privateBus();
  await support.startUpower(bus);
  const name = 'org.freedesktop.UPower';
  const object = [name, '/org/freedesktop/UPower', name];
  const [action] = await askBusctl(bus, 'call', ...object, 'GetCriticalAction');
  const outcome = await runTypeScript('examples/critical-action.mts', { bus });
  expect(outcome).toMatchObject({ code: 0, stderr: '', stdout: `${action}\n` });
});

test('dbus-monitor sees the same values from both halves of nested-message', async () => {
  const bus = await privateBus();
  await support.startEcho(bus);
  const monitor = await support.startMonitor(bus, 'interface=com.example.Echo');
  const outcome = await runTypeScript('examples/nested-message.mts', { bus });
  expect(outcome).toMatchObject({ code: 0, stderr: '' });
  expect(lines(outcome.stdout)).toEqual(Array(2).fill('Sent sussasaqa{uv}, got a methodReturn'));

  // Whatever the example sent has been printed once this has.
  await support.dbusSend(bus, 'com.example.Echo', '/', 'com.example.Echo.End');
  await monitor.waitForOutput('member=End');
  const squeeze = (text: string) => text.trim().replace(/\s+/g, ' ');
  const bodies = monitor.stdout.matchAll(/^method call .*member=Test\n((?: .*\n)*)/gm);
  const expected = squeeze(`
    string "first" uint32 42 string "second" string "third"
    array [ string "red" string "green" ]
    array [ uint16 1 uint16 65535 ]
    array [
      dict entry( uint32 1 variant array [
        struct { uint32 10 int32 -11 variant struct { string "on" boolean true } uint32 12 }
      ] )
      dict entry( uint32 2 variant array [
        struct { uint32 20 int32 -21 variant struct { string "off" boolean false } uint32 22 }
      ] )
    ]`);
  expect(Array.from(bodies, ([, body]) => squeeze(body))).toEqual([expected, expected]);
});

test('the demo shows a call, a signal, a property change and a descriptor, and ends', async () => {
  const demo = support.startTypeScript('examples/demo.mts');
  const outcome = await demo.exited;
  expect(outcome).toMatchObject({ code: 0, stderr: '' });
  expect(lines(outcome.stdout)).toEqual([
    'Connected to a private bus as :1.0',
    `daemon      :1.0 is process ${demo.pid}`,
    'signal      Greeted("world")',
    'property    Count is now 1',
    'call        Hello("world") gave "Hello, world"',
    'descriptor  the service read "MIT License" from it',
  ]);
});
