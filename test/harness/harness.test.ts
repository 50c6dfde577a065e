// A fault in a rig would pass for a fault in the package, or hide one, so the rigs have tests too.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as support from './index.js';

const { MIRROR, RawPeer, dbusSend, privateBus } = support;

const bus = await privateBus();

describe('programs', () => {
  test("the machine's buses are out of reach", async () => {
    for (const flag of ['--session', '--system']) {
      const { stderr } = await support.run('dbus-send', [flag, '/', 'com.example.Signal']);
      expect(stderr).toContain('/nonexistent/');
    }
  });

  test('a wait fails with the output of a program that ends first', async () => {
    const program = support.start('sh', ['-c', 'echo broken >&2; exit 3']);
    await expect(program.waitForOutput('ready')).rejects.toThrow(/code 3[^]*broken/);
  });

  test('a program is killed when its test ends', ({ onTestFinished }) => {
    onTestFinished(() => expect(support.isRunning(pid)).toBe(false));
    const { pid } = support.start('sleep', ['1000']);
    expect(support.isRunning(pid)).toBe(true);
  });

  test('a TypeScript file runs, and may use `using`', async () => {
    const file = join(support.temporaryFolder(), 'program.mts');
    writeFileSync(
      file,
      `await using a = { async [Symbol.asyncDispose]() { console.log('async'); } };
       using b = { [Symbol.dispose](): void { console.log(process.argv[2]); } };`,
    );
    const outcome = await support.runTypeScript(file, { args: ['sync'] });
    expect(outcome).toMatchObject({ code: 0, stdout: 'sync\nasync\n' });
  });

  test('an open descriptor is counted', () => {
    const before = support.countDescriptors();
    {
      const fd = openSync('/dev/null', 'r');
      using _file = { [Symbol.dispose]: () => closeSync(fd) };
      expect(support.countDescriptors()).toBe(before + 1);
    }
    expect(support.countDescriptors()).toBe(before);
  });

  test('collecting garbage runs finalizers', async () => {
    const collected: string[] = [];
    const registry = new FinalizationRegistry((name: string) => collected.push(name));
    registry.register({}, 'forgotten');
    await support.collectUntil(() => collected.length);
    expect([registry, collected]).toEqual([registry, ['forgotten']]);
  });
});

describe('services', () => {
  test('the echo answers, the black hole does not, and the monitor sees both', async () => {
    await Promise.all([support.startEcho(bus), support.startBlackHole(bus)]);
    const monitor = await support.startMonitor(bus, 'member=Test');
    const peer = await RawPeer.connect(bus);
    const call = { path: '/', interface: 'com.example.Any', member: 'Test' };
    const lost = peer.send({ ...call, destination: 'com.example.BlackHole' });
    const reply = await peer.call({ ...call, destination: 'com.example.Echo' });
    expect(reply.type).toBe('method_return');
    await monitor.waitForOutput(/com.example.BlackHole[^]*com.example.Echo/);
    expect(peer.received.filter((message) => message.replySerial === lost)).toEqual([]);
  });

  test('upowerd answers', async () => {
    await support.startUpower(bus);
    const name = 'org.freedesktop.UPower';
    const reply = await dbusSend(bus, name, '/org/freedesktop/UPower', `${name}.GetCriticalAction`);
    expect(reply).toMatch(/string "(PowerOff|Hibernate|HybridSleep)"/);
  });

  test.each([
    ['bluez5', 'org.bluez', '/org/bluez', 'org.bluez.AgentManager1'],
    ['logind', 'org.freedesktop.login1', '/org/freedesktop/login1', 'Inhibit'],
    [
      'notification_daemon',
      'org.freedesktop.Notifications',
      '/org/freedesktop/Notifications',
      'Notify',
    ],
    ['upower', 'org.freedesktop.UPower', '/org/freedesktop/UPower', 'EnumerateDevices'],
  ])('the %s mock serves its interface', async (template, name, path, expected) => {
    const own = await privateBus();
    await support.startMock(own, template);
    const xml = await dbusSend(own, name, path, 'org.freedesktop.DBus.Introspectable.Introspect');
    expect(xml).toContain(`name="${expected}"`);
  });
});

describe('the mirror and the raw peer', () => {
  const signature = 'ybnqiuxtdsogayaad(sv)a{sv}a{qb}';
  const variant = { signature: 'ax', value: [-1n] };
  const text = 'é😀"\\\n\x01\x7f';
  const basics = [
    255,
    true,
    -2,
    3,
    -4,
    2 ** 32 - 1,
    -(2n ** 63n),
    2n ** 64n - 1n,
    -0,
    text,
    '/a',
    'as',
  ];
  const shared = [...basics, [1, 2], [[], [NaN, 0.1]], ['', variant]];
  const body = [...shared, [['key', variant]], [[65535, false]]];
  const received = [...shared, { key: variant }, new Map([[65535, false]])];

  test.each([false, true])('they agree on every type (big-endian: %s)', async (bigEndian) => {
    const own = await privateBus();
    await support.startMirror(own);
    const peer = await RawPeer.connect(own);
    const call = { ...MIRROR, signature, body, bigEndian };
    expect(await peer.call({ ...call, member: 'Echo' })).toMatchObject({ signature, body });
    const description = await peer.call({ ...call, member: 'Describe' });
    expect(description.body).toEqual([support.describeBody(signature, received)]);
  });

  test('a description spells out types and exact values', () => {
    expect(JSON.parse(support.describeBody('dv', [-0, variant]))).toEqual([
      ['d', '8000000000000000'],
      ['v', 'ax', [['a', 'x', [['x', '-1']]]]],
    ]);
  });

  test('the mirror passes descriptors, and counts a pipe until its last writer closes', async () => {
    await support.startMirror(bus);
    const script = `
import dbus, os, sys
bus = dbus.SessionBus()
call = lambda member, *args: bus.call_blocking('com.example.Mirror', '/', None, member, None, args)
fd = call('Echo', call('Pipe')).take()
os.write(fd, b'unread')
print(os.fstat(fd).st_dev, os.fstat(fd).st_ino, call('Describe', dbus.types.UnixFd(fd)))
sys.stdin.read()`;
    const holder = support.start('/usr/bin/python3', ['-uc', script], { bus });
    const [, device, inode, json] = await holder.waitForOutput(/(\d+) (\d+) (.*)\n/);
    expect(json).toBe(`[["h","${device}:${inode}"]]`);
    const openPipes = () => dbusSend(bus, MIRROR.destination, '/', 'com.example.Mirror.OpenPipes');
    expect(await openPipes()).toContain('uint32 1');
    await holder.stop();
    await expect.poll(openPipes).toContain('uint32 0');
  });

  test('a raw peer serves a libdbus client, on a bus and directly', async () => {
    const answer = { signature: 'u', body: [7], bigEndian: true };
    const service = await RawPeer.connect(bus);
    await service.requestName('com.example.Raw');
    service.stopReading();
    const viaBus = dbusSend(bus, 'com.example.Raw', '/', 'com.example.Raw.Ask');
    service.resumeReading();
    service.reply(await service.next({ member: 'Ask' }), answer);
    expect(await viaBus).toContain('uint32 7');

    const { address, accept } = await RawPeer.listen();
    const direct = support.output('dbus-send', [
      `--peer=${address}`,
      '--print-reply',
      '/',
      'a.b.Ask',
    ]);
    const client = await accept();
    client.reply(await client.next({ member: 'Ask' }), answer);
    expect(await direct).toContain('uint32 7');
  });
});
