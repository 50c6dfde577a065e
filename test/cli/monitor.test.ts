import { expect, test } from 'vitest';
import {
  callDaemon,
  countDescriptors,
  dbusSend,
  MIRROR,
  privateBus,
  RawPeer,
  startMirror,
} from '../harness/index.js';
import { CONTROL, FAKE, HOSTILE, libdbus, startLibdbus } from '../harness/cli.js';

const SIGNAL = { type: 'signal', path: '/lamp', interface: 'a.Lamp', member: 'Lit' } as const;

async function watch(...args: string[]) {
  const bus = await privateBus();
  const monitor = startLibdbus(['monitor', ...args], { bus });
  await monitor.waitForOutput('monitoring', 'stderr');
  return { bus, monitor };
}

test('shows calls, returns, errors and signals, and ends well on Ctrl-C', async () => {
  const { bus, monitor } = await watch();
  const peer = await RawPeer.connect(bus);
  await peer.callDaemon('NameHasOwner', 's', ['a.b']);
  await peer.call({ destination: 'a.b', path: '/', member: 'M' });
  peer.send({ ...SIGNAL, signature: 'st', body: [HOSTILE, 2n ** 64n - 1n] });
  await monitor.waitForOutput('18446744073709551615');

  const { code, stdout } = await monitor.stop('SIGINT');
  expect(code).toBe(0);
  const [me, daemon] = [peer.uniqueName, 'org.freedesktop.DBus'];
  expect(stdout).toContain(
    `call ${me} -> ${daemon} #2 /org/freedesktop/DBus ${daemon}.NameHasOwner (s)\n  "a.b"\n`,
  );
  expect(stdout).toContain(`return ${daemon} -> ${me} reply to #2 (b)\n  false\n`);
  expect(stdout).toContain(`error ${daemon} -> ${me} reply to #3 ${daemon}.Error.ServiceUnknown`);
  expect(stdout).toContain(`signal ${me} -> * #4 /lamp a.Lamp.Lit (st)\n  "\\u001b[2J`);
  expect(stdout).not.toMatch(CONTROL);
});

test('--json gives a line for each message that fits a rule', async () => {
  const { bus, monitor } = await watch('--json', "member='Lit'", "member='Done'");
  const peer = await RawPeer.connect(bus);
  peer.send({ ...SIGNAL, member: 'Other' });
  peer.send({ ...SIGNAL, signature: 'x', body: [-(2n ** 63n)] });
  peer.send({ ...SIGNAL, member: 'Done' });
  await monitor.waitForOutput(/"Done".*\n/);
  expect(
    monitor.stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { ...SIGNAL, sender: peer.uniqueName, signature: 'x', body: ['-9223372036854775808'] },
    { member: 'Done', body: [] },
  ]);
});

test('a name shows what its owner sends and receives, and nothing else', async () => {
  const bus = await privateBus();
  const service = await RawPeer.connect(bus);
  const client = await RawPeer.connect(bus);
  const stranger = await RawPeer.connect(bus);
  await service.requestName(FAKE);
  const monitor = startLibdbus(['monitor', '--json', FAKE], { bus });
  await monitor.waitForOutput('monitoring', 'stderr');
  async function call(callee: RawPeer, destination: string, member: string) {
    const replied = client.call({ destination, path: '/', member });
    callee.reply(await callee.next({ member }));
    await replied;
  }

  await call(service, FAKE, 'ByName');
  // The reply to the later call proves that the bus has passed on the signal.
  stranger.send(SIGNAL);
  await call(stranger, stranger.uniqueName, 'Elsewhere');
  await call(service, service.uniqueName, 'ByUniqueName');
  service.send({ ...SIGNAL, member: 'Done' });
  await monitor.waitForOutput(/"Done".*\n/);

  const lines = monitor.stdout.trimEnd().split('\n');
  const reply = { type: 'methodReturn', sender: service.uniqueName };
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    { member: 'ByName', sender: client.uniqueName },
    reply,
    { member: 'ByUniqueName', sender: client.uniqueName },
    reply,
    { member: 'Done', sender: service.uniqueName },
  ]);
});

test('keeps none of the descriptors that it sees', async () => {
  const { bus, monitor } = await watch("type='method_return'");
  await startMirror(bus);
  const before = countDescriptors(monitor.pid);
  await dbusSend(bus, MIRROR.destination, MIRROR.path, `${MIRROR.interface}.Pipe`);
  await monitor.waitForOutput('(file descriptor)');
  expect(countDescriptors(monitor.pid)).toBe(before);
});

test('ends quietly when its reader has gone', async () => {
  const { bus, monitor } = await watch();
  monitor.child.stdout.destroy();
  await callDaemon(bus, 'GetId');
  const { code, stderr } = await monitor.exited;
  expect({ code, stderr }).toEqual({
    code: 0,
    stderr: 'libdbus: monitoring; press Ctrl-C to stop\n',
  });
});

test('fails when the bus goes away', async () => {
  const { bus, monitor } = await watch();
  await bus.stop();
  expect(await monitor.exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('error:'),
  });
});

test('a bad rule is a wrong command line', async () => {
  const { code, stderr } = await libdbus(['monitor', "colour='red'"], { bus: await privateBus() });
  expect(code).toBe(2);
  expect(stderr).toContain('colour');
});
