import { connect, defineInterface, Variant, type UnixFd } from 'libdbus';
import { Manager, NAME, PATH } from 'libdbus/interfaces/systemd';
import { startBus } from 'libdbus/testing';

const Files = defineInterface('com.example.Files', {
  methods: { Open: { in: 'sa{sv}', out: 'ht' } },
});

export async function open(): Promise<[UnixFd, bigint]> {
  await using daemon = await startBus();
  await using bus = await connect(daemon.address);
  const systemd = bus.proxy(Manager, NAME, PATH);
  (await systemd.methods.GetUnit('cron.service')) satisfies string;
  // @ts-expect-error -- the mode is missing
  await systemd.methods.StartUnit('cron.service');
  const files = bus.proxy(Files, 'com.example.Files', '/');
  // @ts-expect-error -- the name is a string
  await files.methods.Open(1, {});
  return await files.methods.Open('a', { mode: new Variant('u', 0o600) });
}
