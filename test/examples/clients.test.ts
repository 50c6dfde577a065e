import { Variant } from 'libdbus';
import * as notifications from 'libdbus/interfaces/notifications';
import { Device } from 'libdbus/interfaces/upower';
import { mock } from 'libdbus/testing';
import { describe, expect, test } from 'vitest';
import * as support from '../harness/index.js';
import { open } from '../harness/exporting.js';
import { askBusctl, busctl, lines } from '../harness/examples.js';

const { privateBus, startMock, startTypeScript } = support;

describe('notification', () => {
  async function show() {
    const bus = await privateBus();
    const server = await open(bus);
    const { NAME, PATH, Notifications } = notifications;
    const desktop = mock(server, PATH, Notifications, { methods: { Notify: () => 1 } });
    await server.requestName(NAME);
    const example = startTypeScript('examples/notification.mts', { bus });
    await example.waitForOutput('Showing notification 1\n');
    return { example, desktop };
  }

  test('it prints the action of its own notification, and ends', async () => {
    const { example, desktop } = await show();
    expect(desktop.calls[0].args.slice(3, 7)).toEqual([
      'Update ready',
      'Restart to apply it.',
      ['default', 'Restart now', 'later', 'Later'],
      { urgency: new Variant('y', 2) },
    ]);
    desktop.emit('ActionInvoked', 2, 'later');
    desktop.emit('ActionInvoked', 1, 'default');
    const stdout = 'Showing notification 1\nAction: default\n';
    expect(await example.exited).toMatchObject({ code: 0, stderr: '', stdout });
  });

  test('it ends when the notification is dismissed', async () => {
    const { example, desktop } = await show();
    desktop.emit('NotificationClosed', 1, 2);
    const stdout = 'Showing notification 1\nDismissed\n';
    expect(await example.exited).toMatchObject({ code: 0, stderr: '', stdout });
  });
});

describe('battery', () => {
  const name = 'org.freedesktop.UPower';
  const path = '/org/freedesktop/UPower/devices/DisplayDevice';

  test('it agrees with busctl about upowerd, and follows a restart', async () => {
    const bus = await privateBus();
    const upowerd = await support.startUpower(bus);
    const isPresent = await askBusctl(
      bus,
      'get-property',
      name,
      path,
      `${name}.Device`,
      'IsPresent',
    );
    const status = isPresent ? '[\\d.]+%, \\w+\\n' : 'No battery\\n';
    const example = startTypeScript('examples/battery.mts', { bus });
    await example.waitForOutput(new RegExp(`^${status}`));
    await upowerd.stop();
    await example.waitForOutput('UPower is not running\n');
    await support.startUpower(bus);
    await example.waitForOutput(new RegExp(`not running\\n${status}`));
    expect(example.stderr).toBe('');
  });

  test('it prints each change of a battery', async () => {
    const bus = await privateBus();
    const server = await open(bus);
    const properties = { IsPresent: true, Percentage: 80, State: 2 };
    const battery = mock(server, path, Device, { properties });
    await server.requestName(name);
    const example = startTypeScript('examples/battery.mts', { bus });
    await example.waitForOutput('\n');
    battery.set('Percentage', 79.5);
    battery.flush();
    battery.set('State', 1);
    await example.waitForOutput(', charging\n');
    expect(lines(example.stdout)).toEqual([
      '80%, discharging',
      '79.5%, discharging',
      '79.5%, charging',
    ]);
    expect(example.stderr).toBe('');
  });
});

test('bluetooth-scan starts discovery, and sees devices come, change and go', async () => {
  const bus = await privateBus();
  await startMock(bus, 'bluez5');
  const call = (...args: string[]) => busctl(bus, 'call', 'org.bluez', ...args);
  const add = (...args: string[]) => call('/', 'org.bluez.Mock', ...args);
  const [adapter, device] = ['/org/bluez/hci0', '/org/bluez/hci0/dev_22_22_22_22_22_22'];
  await add('AddAdapter', 'ss', 'hci0', 'laptop');
  await add('AddDevice', 'sss', 'hci0', '11:11:11:11:11:11', 'Keyboard');

  const example = startTypeScript('examples/bluetooth-scan.mts', { bus });
  await example.waitForOutput('Scanning');
  const discovering = ['org.bluez', adapter, 'org.bluez.Adapter1', 'Discovering'];
  expect(await askBusctl(bus, 'get-property', ...discovering)).toBe(true);

  await add('AddDevice', 'sss', 'hci0', '22:22:22:22:22:22', 'Speaker');
  await busctl(bus, 'set-property', 'org.bluez', device, 'org.bluez.Device1', 'RSSI', 'n', '-40');
  await call(adapter, 'org.bluez.Adapter1', 'RemoveDevice', 'o', device);
  await example.waitForOutput(/Lost .*\n/);
  expect(lines(example.stdout)).toEqual([
    '11:11:11:11:11:11 Keyboard -79 dBm',
    `Scanning on ${adapter}`,
    '22:22:22:22:22:22 Speaker -79 dBm',
    '22:22:22:22:22:22 Speaker -40 dBm',
    `Lost ${device}`,
  ]);
  // Some versions of the mock wrap four of a device's properties in an array, unlike BlueZ.
  const complaints = example.stderr.match(/^\w*Error: .*/gm) ?? [];
  expect(complaints.filter((line) => !/to be "(.*)", got "a\1"/.test(line))).toEqual([]);
});

describe('inhibit-sleep', () => {
  const name = 'org.freedesktop.login1';

  test('it holds the lock until it closes the descriptor', async () => {
    const bus = await privateBus();
    await startMock(bus, 'logind');
    const manager = [name, '/org/freedesktop/login1', `${name}.Manager`];
    const locks = async () => (await askBusctl(bus, 'call', ...manager, 'ListInhibitors'))[0];

    const example = startTypeScript('examples/inhibit-sleep.mts', { bus });
    await example.waitForOutput('Sleep is blocked');
    const held = (await locks()).map((lock) => lock.slice(0, 4));
    expect(held).toEqual([['sleep', 'Backup', 'Copying files', 'block']]);

    example.child.stdin.write('\n');
    await example.waitForOutput('Sleep is allowed');
    await expect.poll(locks).toEqual([]);
    expect(support.isRunning(example.pid)).toBe(true);
    example.child.stdin.end('\n');
    expect(await example.exited).toMatchObject({ code: 0, stderr: '' });
  });
});
