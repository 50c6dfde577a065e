import { connect } from 'libdbus';
import { expect, test } from 'vitest';
import { failureOf, open, roundTrip, standard, THING, TICK, tick } from '../harness/thing.js';
import { privateBus, runNode, temporaryFolder, waitFor } from '../harness/index.js';

test('with no session address, the socket in XDG_RUNTIME_DIR is used, and no daemon is launched', async () => {
  const folder = temporaryFolder();
  const source = `await require('libdbus').connect('session').then((bus) => bus.address, (error) => error.errorName).then(console.log)`;
  const env = { DBUS_SESSION_BUS_ADDRESS: undefined, XDG_RUNTIME_DIR: folder };
  expect((await runNode(source, { env })).stdout).toBe('org.freedesktop.DBus.Error.NoServer\n');
  await privateBus({ address: `unix:path=${folder}/bus` });
  expect((await runNode(source, { env })).stdout).toBe(`unix:path=${folder}/bus\n`);
});

test('a daemon that refuses the user makes connect reject with the cause and the address', async () => {
  const { address } = await privateBus({
    policy: '<policy context="mandatory"><deny user="*"/></policy>',
  });
  const error = await failureOf(connect(address));
  expect(error).toMatchObject(standard('AuthFailed'));
  expect(error.message).toContain(address);
});

const tcpBus = () => privateBus({ address: 'tcp:host=127.0.0.1', auth: ['ANONYMOUS'] });

test('any descriptor over TCP is refused, and the connection lives', async () => {
  const bus = await open(await tcpBus());
  const error = await failureOf(bus.call({ ...THING, member: 'Take', signature: 'h', body: [1] }));
  expect(error).toMatchObject(standard('NotSupported'));
  expect(error.message).toContain('Unix socket');
  await roundTrip(bus);
});

test('over TCP, every signal emitted before close arrives', async () => {
  const daemon = await tcpBus();
  const [bus, sender] = [await open(daemon), await open(daemon)];
  let heard = 0;
  await bus.subscribe(TICK, () => heard++);
  await sender.subscribe(TICK, () => {});
  for (let n = 0; n < 2000; n++) tick(sender, n);
  await sender.close({ timeout: 30_000 });
  await waitFor(() => heard === 2000);
});
