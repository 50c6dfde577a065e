// The Bluetooth examples against mocks. test/vm runs them on the real bluetoothd.
import { connect, DBusError } from 'libdbus';
import {
  Adapter,
  Agent,
  AgentManager,
  GattManager,
  LEAdvertisingManager,
  NAME,
} from 'libdbus/interfaces/bluez';
import { mock } from 'libdbus/testing';
import { expect, test } from 'vitest';
import { privateBus, startTypeScript } from '../harness/index.js';
import { lines } from '../harness/examples.js';

test('the scan starts on an adapter once that is switched on', async () => {
  const daemon = await privateBus();
  await using bluez = await connect(daemon.address);
  bluez.exportObjectManager('/');
  mock(bluez, '/org/bluez/hci0', Adapter, { properties: { Powered: true } });
  const second = mock(bluez, '/org/bluez/hci1', Adapter, {
    methods: {
      SetDiscoveryFilter() {
        if (!second.get('Powered')) throw new DBusError('org.bluez.Error.NotReady', 'Not Ready');
      },
    },
  });
  await bluez.requestName(NAME);

  const scan = startTypeScript('examples/bluetooth-scan.mts', { bus: daemon });
  await scan.waitForOutput('hci0\n');
  second.set('Powered', true);
  await scan.waitForOutput('hci1\n');
  expect(lines(scan.stdout)).toEqual([
    'Scanning on /org/bluez/hci0',
    'Scanning on /org/bluez/hci1',
  ]);
  expect(scan.stderr).toBe('');
});

test('the peripheral comes back on an adapter that is replugged under another number', async () => {
  const daemon = await privateBus();
  await using bluez = await connect(daemon.address);
  bluez.exportObjectManager('/');
  const plugIn = (path: string) => [
    mock(bluez, path, Adapter, { properties: { Powered: true } }),
    mock(bluez, path, GattManager),
    mock(bluez, path, LEAdvertisingManager),
  ];
  const first = plugIn('/org/bluez/hci0');
  await bluez.requestName(NAME);

  const sensor = startTypeScript('examples/bluetooth-peripheral.mts', { bus: daemon });
  await sensor.waitForOutput('Advertising on /org/bluez/hci0\n');
  for (const each of first) each.close();
  plugIn('/org/bluez/hci1');
  await sensor.waitForOutput('Advertising on /org/bluez/hci1\n');
  expect(sensor.stderr).toBe('');
});

test('the agent agrees only to a yes, and takes questions only from BlueZ', async () => {
  const daemon = await privateBus();
  await using bluez = await connect(daemon.address);
  await using other = await connect(daemon.address);
  bluez.exportObjectManager('/');
  let address!: [string, string];
  mock(bluez, '/org/bluez', AgentManager, {
    methods: {
      RequestDefaultAgent(path, { sender }) {
        address = [sender!, path];
      },
    },
  });
  await bluez.requestName(NAME);

  const example = startTypeScript('examples/bluetooth-agent.mts', { bus: daemon });
  await example.waitForOutput('Ready to pair');
  const agent = bluez.proxy(Agent, ...address).methods;
  async function confirm(passkey: number, answer: () => unknown) {
    const outcome = agent.RequestConfirmation('/dev', passkey).then(
      () => 'agreed',
      (error) => error.errorName,
    );
    await example.waitForOutput(`Does /dev show 00000${passkey}?`);
    await answer();
    return outcome;
  }
  const { stdin } = example.child;

  expect(await confirm(1, () => stdin.write('\n'))).toBe('org.bluez.Error.Rejected');
  expect(await confirm(2, () => agent.Cancel())).toBe('org.bluez.Error.Rejected');
  expect(await confirm(3, () => stdin.write('y\n'))).toBe('agreed');
  await expect(
    other.proxy(Agent, ...address).methods.RequestAuthorization('/dev'),
  ).rejects.toMatchObject({
    errorName: 'org.freedesktop.DBus.Error.AccessDenied',
  });
  stdin.end();
  expect(await example.exited).toMatchObject({ code: 0, stderr: '' });
});
