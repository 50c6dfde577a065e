import { connect, defineInterface, Variant, type UnixFd } from 'libdbus';
import { startBus } from 'libdbus/testing';

const Files = defineInterface('com.example.Files', {
  methods: { Open: { in: 'sa{sv}', out: 'ht' } },
});

export async function open(): Promise<[UnixFd, bigint]> {
  await using daemon = await startBus();
  await using bus = await connect(daemon.address);
  const files = bus.proxy(Files, 'com.example.Files', '/');
  // @ts-expect-error -- the name is a string
  await files.methods.Open(1, {});
  return await files.methods.Open('a', { mode: new Variant('u', 0o600) });
}
