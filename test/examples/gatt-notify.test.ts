import { connect, DBusError, UnixFd } from 'libdbus';
import { Device, GattCharacteristic, NAME } from 'libdbus/interfaces/bluez';
import { mock } from 'libdbus/testing';
import { expect, test } from 'vitest';
import { privateBus, runTypeScript } from '../harness/index.js';

test('the GATT client prints each notification, and ends with the sensor', async () => {
  const daemon = await privateBus();
  await using bluez = await connect(daemon.address);
  const [ours, theirs] = UnixFd.pair('seqpacket');
  const sensor = ours.toStream();
  for (const packet of [
    [0, 61],
    [0, 62],
    [1, 44, 1],
  ])
    sensor.write(Buffer.from(packet));
  sensor.end().resume();
  bluez.exportObjectManager('/');
  mock(bluez, '/org/bluez/hci0/dev_0/service1/char2', GattCharacteristic, {
    properties: { UUID: '00002a37-0000-1000-8000-00805f9b34fb' },
    methods: { AcquireNotify: () => [theirs, 23] },
  });
  await bluez.requestName(NAME);

  const { stdout, code } = await runTypeScript('examples/gatt-notify.mts', { bus: daemon });
  expect(code).toBe(0);
  expect(stdout).toBe('61 beats a minute\n62 beats a minute\n300 beats a minute\n');
  theirs.close();
});

test('the GATT client passes over a paired sensor that is away', async () => {
  const daemon = await privateBus();
  await using bluez = await connect(daemon.address);
  const [ours, theirs] = UnixFd.pair('seqpacket');
  ours.toStream().end(Buffer.from([0, 61]));
  bluez.exportObjectManager('/');
  for (const [name, Connected] of Object.entries({ dev_0: false, dev_1: true })) {
    const device = `/org/bluez/hci0/${name}`;
    mock(bluez, device, Device, { properties: { Connected, ServicesResolved: Connected } });
    mock(bluez, `${device}/service1/char2`, GattCharacteristic, {
      properties: { UUID: '00002a37-0000-1000-8000-00805f9b34fb' },
      methods: {
        AcquireNotify() {
          if (!Connected) throw new DBusError('org.bluez.Error.Failed', 'Not connected');
          return [theirs, 23];
        },
      },
    });
  }
  await bluez.requestName(NAME);

  const result = await runTypeScript('examples/gatt-notify.mts', { bus: daemon });
  expect(result).toMatchObject({ code: 0, stdout: '61 beats a minute\n' });
  theirs.close();
});
