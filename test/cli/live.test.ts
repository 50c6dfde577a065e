import { expect, onTestFinished, test } from 'vitest';
import { connect, defineInterface, listen, partial } from '../../lib/index.js';
import { privateBus, temporaryFolder } from '../harness/index.js';
import { FAKE, libdbus, reply, startFake, startLibdbus, succeed } from '../harness/cli.js';

test('monitor NAME falls back to signals, and emit sends one', async () => {
  const deny = '<deny send_interface="org.freedesktop.DBus.Monitoring"/>';
  const bus = await privateBus({ policy: `<policy context="mandatory">${deny}</policy>` });
  const monitor = startLibdbus(['monitor', FAKE, "member='Lit'"], { bus });
  await monitor.waitForOutput(/only signals[^]*Ctrl-C/, 'stderr');
  await succeed(['emit', '/', 'a.b.Lit', '-s', 'v', '<ay 0x01ff>'], { bus });
  await monitor.waitForOutput('a.b.Lit (v)\n  <ay 0x01ff>');
  expect((await monitor.stop('SIGINT')).code).toBe(0);
});

test('wait ends with the owner, and get --watch prints each change', async () => {
  const bus = await privateBus();
  const waiting = succeed(['wait', '--user', FAKE], { bus });
  expect((await libdbus(['wait', FAKE, '--timeout=0.2'], { bus })).code).toBe(1);
  const service = await connect(bus.address);
  onTestFinished(() => service.close());
  const Lamp = defineInterface('a.Lamp', { properties: { Level: { type: 'u', access: 'read' } } });
  const lamp = service.export('/', Lamp, { properties: { Level: 1 } });
  await service.requestName(FAKE);
  await waiting;
  const watcher = startLibdbus(['get', '--watch', FAKE, '/', 'Level'], { bus });
  await watcher.waitForOutput('1\n');
  lamp.set('Level', 2);
  await watcher.waitForOutput('2\n');
  expect(await watcher.stop('SIGINT')).toMatchObject({ code: 0, stdout: '1\n2\n', stderr: '' });
});

test('get --watch follows a service across a restart', async () => {
  const bus = await privateBus();
  const Lamp = defineInterface('a.Lamp', { properties: { Level: { type: 'u', access: 'read' } } });
  async function startService(level: number) {
    const service = await connect(bus.address);
    onTestFinished(() => service.close());
    const lamp = service.export('/', Lamp, { properties: { Level: level } });
    await service.requestName(FAKE);
    return { service, lamp };
  }

  const first = await startService(1);
  const watcher = startLibdbus(['get', '--watch', FAKE, '/', 'Level'], { bus });
  await watcher.waitForOutput('1\n');
  await first.service.close();
  await watcher.waitForOutput('no value', 'stderr');
  const second = await startService(2);
  await watcher.waitForOutput('2\n');
  second.lamp.set('Level', 3);
  await watcher.waitForOutput('3\n');
  expect(await watcher.stop('SIGINT')).toMatchObject({
    code: 0,
    stdout: '1\n2\n3\n',
    stderr: 'libdbus: Level has no value now\n',
  });
});

test('get --watch --all shows properties that appear later', async () => {
  const bus = await privateBus();
  const Lamp = defineInterface('a.Lamp', {
    properties: {
      Level: { type: 'u' },
      Hue: { type: 'q' },
      Label: { type: 's', emitsChanged: 'invalidates' },
    },
  });
  const service = await connect(bus.address);
  onTestFinished(() => service.close());
  const lamp = service.export('/', partial(Lamp), { properties: { Level: 1 } });
  await service.requestName(FAKE);
  const watcher = startLibdbus(['get', '--watch', '--all', FAKE, '/', 'a.Lamp'], { bus });
  await watcher.waitForOutput('Level = 1\n');
  lamp.set('Hue', 23);
  await watcher.waitForOutput('Hue = 23\n');
  lamp.set('Label', 'desk');
  await watcher.waitForOutput('Label = "desk"\n');
  lamp.set('Hue', undefined);
  await watcher.waitForOutput('no value', 'stderr');
  expect(await watcher.stop('SIGINT')).toMatchObject({
    code: 0,
    stdout: 'Level = 1\nHue = 23\nLabel = "desk"\n',
    stderr: 'libdbus: Hue has no value now\n',
  });
});

test('--xml and a value without its variant are printed as they came', async () => {
  const bus = await privateBus();
  await startFake(bus, () => reply('s', '<node/>'));
  expect(await succeed(['introspect', '--xml', FAKE], { bus })).toBe('<node/>\n');
  expect(await succeed(['get', FAKE, '/', 'a.b.P'], { bus })).toBe('<node/>\n');
});

test('a no-reply call fails if its service cannot start', async () => {
  const bus = await privateBus({ services: { [FAKE]: ['/bin/false'] } });
  const outcome = await libdbus(['call', FAKE, '/', 'a.b.M', '-s', '', '--no-reply'], { bus });
  expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining('ChildExited') });
});

test('--peer reaches a server with no daemon', async () => {
  const Clock = defineInterface('a.Clock', { methods: { Now: { out: 'u' } } });
  const server = await listen(`unix:tmpdir=${temporaryFolder()}`, (peer) => {
    peer.export('/', Clock, { methods: { Now: () => 7 } });
  });
  onTestFinished(() => server.close());
  expect(await succeed(['call', '--peer', '--address', server.address, '/', 'Now'])).toBe('7\n');
});

test('a signal that the bus does not confirm is a failure', async () => {
  const bus = await privateBus({ limits: { max_message_size: 1000 } });
  const outcome = await libdbus(['emit', '/', 'a.b.S', '-s', 's', 'x'.repeat(2000)], { bus });
  expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining('not have arrived') });
});

test('an absent service gets no advice to add --system where that was given', async () => {
  const bus = await privateBus();
  const { stderr } = await libdbus(['call', '--system', FAKE, '/', 'M'], { bus });
  expect(stderr).toContain('`libdbus list --system`');
  expect(stderr).not.toContain('add --system');
});
