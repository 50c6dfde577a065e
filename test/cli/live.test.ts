import { expect, onTestFinished, test } from 'vitest';
import { connect, defineInterface } from '../../lib/index.js';
import { privateBus } from '../harness/index.js';
import { FAKE, libdbus, reply, startFake, startLibdbus, succeed } from './support.js';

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
