// Checks the ready-made dictionaries against their services. test/vm has BlueZ's.
import { readFileSync } from 'node:fs';
import { type Dict, partial, unwrap, Variant } from 'libdbus';
import * as mpris from 'libdbus/interfaces/mpris';
import * as nm from 'libdbus/interfaces/network-manager';
import * as notifications from 'libdbus/interfaces/notifications';
import * as portal from 'libdbus/interfaces/portal';
import { describe, expect, test } from 'vitest';
import { lines } from '../harness/examples.js';
import { output, privateBus, startService } from '../harness/index.js';
import { open } from '../harness/exporting.js';
import { startDesktop, startDunst, startNetworkManager, startPortal } from './rigs.js';

/** Packs a sample, and fails unless it has every listed key. */
function packAll(dict: Dict<any>, values) {
  expect(Object.keys(values).sort()).toEqual(Object.keys(dict.keys).sort());
  return dict.pack(values);
}

describe('NetworkManager', () => {
  const MAC = Buffer.from([2, 0, 0, 0, 0, 1]);
  const v4 = (...bytes: number[]) => new Uint32Array(Uint8Array.from(bytes).buffer)[0];
  const v6 = (last: string) => Buffer.from(`20010db8${last.padStart(24, '0')}`, 'hex');

  // No value is a default, which NetworkManager would leave out of its answer.
  const ip = {
    method: 'auto',
    'route-metric': 50n,
    'route-table': 7,
    'dns-search': ['example.com'],
    'dns-options': ['rotate'],
    'dns-priority': 5,
    'ignore-auto-dns': true,
    'ignore-auto-routes': true,
    'may-fail': false,
    'required-timeout': 1000,
    'dhcp-hostname': 'rig',
    'dhcp-send-hostname': false,
    'dhcp-timeout': 9,
    'dhcp-iaid': 'mac',
  };
  const WIFI = {
    connection: {
      id: 'Home',
      uuid: '0b1f4c0e-6d55-4b0b-9d0a-3f6f1f1d2a01',
      type: '802-11-wireless',
      'interface-name': 'wlan9',
      'stable-id': 'home',
      autoconnect: false,
      'autoconnect-priority': -3,
      'autoconnect-retries': 2,
      'auth-retries': 2,
      'multi-connect': 1,
      permissions: ['user:root:'],
      zone: 'home',
      secondaries: ['0b1f4c0e-6d55-4b0b-9d0a-3f6f1f1d2a02'],
      'gateway-ping-timeout': 3,
      metered: 1,
      lldp: 0,
      mdns: 1,
      llmnr: 1,
      'dns-over-tls': 1,
      'wait-device-timeout': 100,
    },
    '802-11-wireless': {
      ssid: Buffer.from('Home'),
      mode: 'ap',
      band: 'bg',
      channel: 6,
      bssid: MAC,
      hidden: true,
      'mac-address': MAC,
      'assigned-mac-address': 'stable',
      mtu: 1400,
      powersave: 2,
      'wake-on-wlan': 8,
      'ap-isolation': 1,
    },
    '802-11-wireless-security': {
      'key-mgmt': 'wpa-psk',
      'psk-flags': 1,
      'auth-alg': 'open',
      proto: ['rsn'],
      pairwise: ['ccmp'],
      group: ['ccmp'],
      pmf: 2,
      fils: 1,
      'wps-method': 1,
    },
    ipv4: {
      ...ip,
      'address-data': [{ address: '192.0.2.7', prefix: 24 }],
      gateway: '192.0.2.1',
      'route-data': [
        { dest: '198.51.100.0', prefix: 24, 'next-hop': '192.0.2.2', metric: 3, table: 8 },
      ],
      'dns-data': ['192.0.2.53'],
      'dad-timeout': 100,
      'dhcp-client-id': 'mac',
      'dhcp-vendor-class-identifier': 'rig',
      'link-local': 2,
    },
    ipv6: {
      ...ip,
      'address-data': [{ address: '2001:db8::7', prefix: 64 }],
      gateway: '2001:db8::1',
      'route-data': [{ dest: '2001:db8::', prefix: 48, 'next-hop': '2001:db8::2', metric: 3 }],
      'dns-data': ['2001:db8::53'],
      'addr-gen-mode': 0,
      'ip6-privacy': 2,
      'dhcp-duid': 'll',
      'ra-timeout': 9,
      token: '::7',
    },
  };
  const { id, type } = WIFI.connection;
  // What cannot be in the same connection as the above.
  const OLD_STYLE = {
    connection: { id, type },
    '802-11-wireless': { ssid: Buffer.from('Home') },
    '802-11-wireless-security': { 'key-mgmt': 'wpa-psk', psk: 'a password' },
    ipv4: {
      method: 'manual',
      'never-default': true,
      dns: [v4(192, 0, 2, 53)],
      addresses: [[v4(192, 0, 2, 7), 24, 0]],
      routes: [[v4(198, 51, 100, 0), 24, v4(192, 0, 2, 2), 3]],
    },
    ipv6: {
      method: 'manual',
      'never-default': true,
      dns: [v6('53')],
      addresses: [[v6('7'), 64, Buffer.alloc(16)]],
      routes: [[v6(''), 48, v6('2'), 3]],
    },
  };
  const PORT = {
    connection: { id, type: '802-3-ethernet', master: 'br0', 'slave-type': 'bridge' },
  };

  // NetworkManager takes these, but gives only what it has seen itself.
  const ITS_OWN = {
    connection: { timestamp: 1_700_000_000n },
    '802-11-wireless': { 'seen-bssids': ['02:00:00:00:00:01'] },
  };

  const PARTS: Record<string, Dict<any>> = {
    connection: nm.ConnectionSettings,
    '802-11-wireless': nm.WirelessSettings,
    '802-11-wireless-security': nm.WirelessSecuritySettings,
    ipv4: nm.IP4Settings,
    ipv6: nm.IP6Settings,
  };
  const convert = (way: 'pack' | 'unpack', settings) =>
    Object.fromEntries(
      Object.entries<any>(settings).map(([name, part]) => [name, PARTS[name]?.[way](part) ?? part]),
    );

  async function add(settings) {
    const bus = await open(await startNetworkManager());
    const { methods } = bus.proxy(nm.Settings, nm.NAME, `${nm.PATH}/Settings`);
    const path = await methods.AddConnection(convert('pack', settings));
    return bus.proxy(nm.SettingsConnection, nm.NAME, path).methods;
  }

  test.each(Object.keys(PARTS))('the samples have every key of %s', (name) => {
    packAll(PARTS[name], { ...WIFI[name], ...OLD_STYLE[name], ...PORT[name], ...ITS_OWN[name] });
  });

  test.each(Object.entries({ WIFI, OLD_STYLE, PORT }))('it gives %s back', async (_, settings) => {
    const connection = await add(settings);
    const received = await connection.GetSettings();
    const unpacked = convert('unpack', received);
    expect(convert('pack', unpacked)).toEqual(received);

    const security = '802-11-wireless-security';
    if (settings[security]?.psk) {
      const secrets = convert('unpack', await connection.GetSecrets(security));
      Object.assign(unpacked[security], secrets[security]);
    }
    expect(unpacked).toMatchObject(settings);
  });

  test.each(Object.keys(ITS_OWN))('it takes what it keeps itself in %s', async (name) => {
    const connection = await add(OLD_STYLE);
    const update = (more) => {
      const settings = convert('pack', OLD_STYLE);
      return connection.Update({ ...settings, [name]: { ...settings[name], ...more } });
    };
    const [key] = Object.keys(ITS_OWN[name]);
    await update(PARTS[name].pack(ITS_OWN[name]));
    await expect(update({ [key]: new Variant('(b)', [true]) })).rejects.toThrow(
      `${key}: can't set property of type '${PARTS[name].keys[key]}'`,
    );
  });

  test('it takes a change to address-data only without addresses', async () => {
    const connection = await add(OLD_STYLE);
    const settings = await connection.GetSettings();
    async function change(more) {
      const changes = { 'address-data': [{ address: '192.0.2.8', prefix: 24 }], ...more };
      const ipv4 = nm.IP4Settings.pack({ ...nm.IP4Settings.unpack(settings.ipv4), ...changes });
      await connection.Update({ ...settings, ipv4 });
      return nm.IP4Settings.unpack((await connection.GetSettings()).ipv4)['address-data'][0]
        .address;
    }
    expect(await change({})).toBe('192.0.2.7');
    expect(await change({ addresses: undefined })).toBe('192.0.2.8');
  });
});

describe('the file chooser', () => {
  const filter = ['Text', [[0, '*.txt']]];
  const SAMPLES = {
    handle_token: 'check',
    accept_label: 'Take',
    modal: false,
    multiple: true,
    directory: false,
    filters: [filter],
    current_filter: filter,
    choices: [['encoding', 'Encoding', [['utf8', 'Unicode']], 'utf8']],
    current_name: 'new.txt',
    current_folder: Buffer.from('/run/home\0'),
    current_file: Buffer.from('/run/home/new.txt\0'),
    files: [Buffer.from('new.txt\0')],
  };
  const METHODS = ['OpenFile', 'SaveFile', 'SaveFiles'];

  async function setUp(method: string) {
    const desktop = await startDesktop();
    await startPortal(desktop);
    const bus = await open(desktop.bus);
    const { methods } = bus.proxy(portal.FileChooser, portal.NAME, portal.PATH);
    const dict = portal[`${method}Options`];
    const values = Object.fromEntries(Object.keys(dict.keys).map((key) => [key, SAMPLES[key]]));
    const ask = (options) => methods[method]('', 'Choose a file', options);
    return { ...desktop, bus, ask, options: dict.pack(values) };
  }

  test.each(METHODS)("%s has the keys in the manual of Debian 13's portal", (method) => {
    const folder = `${process.env.LIBDBUS_TEST_DAEMONS}/debian-13/usr/share/dbus-1/interfaces`;
    const xml = readFileSync(`${folder}/${portal.FileChooser.name}.xml`, 'utf8');
    const manual = xml.slice(xml.indexOf(` ${method}:`), xml.indexOf(`<method name="${method}"`));
    const [options, results] = manual
      .split('The following results')
      .map((text) => Array.from(text.matchAll(/\* ``(\w+)`` \(``(.+)``\)/g), (m) => m.slice(1)))
      .map(Object.fromEntries);
    expect(portal[`${method}Options`].keys).toEqual(options);
    expect(results).toHaveProperty('uris');
    expect(portal.FileChooserResults.keys).toMatchObject(results);
  });

  test.each(METHODS)('%s takes every key, and refuses another type', async (method) => {
    const { ask, options } = await setUp(method);
    const unchecked = [];
    for (const key of Object.keys(options)) {
      if (key === 'handle_token') continue;
      await ask({ [key]: new Variant('d', 0) }).then(
        () => unchecked.push(key),
        (error) => expect(error.message).toContain(`option '${key}'`),
      );
    }
    // Debian 12's portal is older than that key.
    expect(unchecked).toEqual(method === 'OpenFile' ? ['current_folder'] : []);
    expect(await ask(options)).toMatch(/\/check$/);
  });

  test('its results unpack', async () => {
    const { bus, ask, options, xdotool } = await setUp('SaveFile');
    const responses = [];
    await bus.subscribe({ interface: portal.Request.name }, ({ body }) => responses.push(body));
    await ask({ ...options, current_file: undefined });
    const search = ['search', '--sync', '--onlyvisible', '--name', 'Choose a file'];
    await xdotool('windowfocus', '--sync', lines(await xdotool(...search))[0]);
    // Nothing tells when the dialog has read its folder.
    await expect
      .poll(async () => responses[0] ?? void (await xdotool('key', 'Return')))
      .toBeDefined();
    expect(portal.FileChooserResults.unpack(responses[0][1])).toMatchObject({
      uris: ['file:///run/home/new.txt'],
      choices: [['encoding', 'utf8']],
      current_filter: filter,
    });
  });
});

test('dunst takes every hint, and shows those that it keeps', async () => {
  const desktop = await startDesktop();
  await startDunst(desktop);
  const { Hints, NAME, Notifications, PATH } = notifications;
  const bus = await open(desktop.bus);
  const { methods } = bus.proxy(Notifications, NAME, PATH);
  const hints = packAll(Hints, {
    'action-icons': true,
    category: 'email.arrived',
    'desktop-entry': 'mail',
    'image-data': [1, 1, 3, false, 8, 3, Buffer.from([255, 0, 0])],
    'image-path': 'mail-unread',
    resident: true,
    'sound-file': '/run/home/bell.oga',
    'sound-name': 'bell',
    'suppress-sound': true,
    transient: true,
    urgency: 2,
    x: 10,
    y: 20,
  });
  for (const each of [{}, hints]) {
    await methods.CloseNotification(await methods.Notify('Mail', 0, '', 'New', '', [], each, -1));
  }
  const dunst = { destination: NAME, path: PATH, interface: 'org.dunstproject.cmd0' };
  const history = await bus.call({
    ...dunst,
    member: 'NotificationListHistory',
    returns: 'aa{sv}',
  });
  // By default, only a critical notification has no timeout.
  expect(unwrap(history)).toMatchObject([
    { category: 'email.arrived', timeout: 0n },
    { category: '', timeout: 10_000_000n },
  ]);
});

test('playerctl reads a track, and what playerctld passes on unpacks', async () => {
  const daemon = await privateBus();
  const bus = await open(daemon);
  const samples = { s: 'text', as: ['one'], o: '/track/1', x: 61_000_000n, i: 3, d: 0.5 };
  const track = Object.fromEntries(
    Object.entries(mpris.Metadata.keys).map(([key, type]) => [key, samples[type]]),
  );
  bus.export(mpris.PATH, partial(mpris.MediaPlayer2), { properties: { Identity: 'Radio' } });
  bus.export(mpris.PATH, partial(mpris.Player), {
    properties: { Metadata: mpris.Metadata.pack(track), PlaybackStatus: 'Playing', CanPlay: true },
  });
  await bus.requestName('org.mpris.MediaPlayer2.radio');

  const options = { bus: daemon, env: { DBUS_SYSTEM_BUS_ADDRESS: (await privateBus()).address } };
  const format = '{{artist}} {{title}} {{duration(mpris:length)}} {{xesam:trackNumber}}';
  expect(await output('playerctl', ['metadata', '-f', format], options)).toBe('one text 1:01 3\n');

  const name = 'org.mpris.MediaPlayer2.playerctld';
  await startService(daemon, name, ['playerctld']);
  const passedOn = await bus.proxy(mpris.Player, name, mpris.PATH).get('Metadata');
  expect(mpris.Metadata.unpack(passedOn)).toEqual(track);
});
