// Keeps every kind of work going in this thread, until something ends it from outside.
import { connect, Connection, listen, Message, Variant } from 'libdbus';
import { devNull, Endurance, PATH, serve } from './rig.mjs';

export async function startTraffic(address, folder) {
  const server = await connect(address);
  const client = await connect(address);
  const blocking = Connection.openSync(address);
  const peers = await listen(`unix:dir=${folder}`, (peer) => serve(peer));
  serve(server);
  const proxy = client.proxy(Endurance, server.uniqueName, PATH);
  await proxy.watch(() => {});
  client.connection.addFilter((message) => void message.read());
  const descriptor = devNull();
  const bytes = new Variant('ay', Buffer.alloc(200_000));
  const getId = () => Message.methodCall('org.freedesktop.DBus', '/', null, 'GetId');

  for (const operation of [
    () => proxy.methods.Bump(),
    () => proxy.methods.Echo(bytes),
    () => proxy.methods.Take(descriptor),
    () => proxy.methods.Take(2 ** 30).catch(() => proxy.getAll()),
    () => client.connection.sendWithReply(getId()),
    () => (blocking.sendWithReplyAndBlock(getId()), proxy.getAll()),
    async () => (await connect(address)).close(),
    async () => (await connect(peers.address, { peer: true })).close(),
  ]) {
    (async () => {
      for (;;) await operation();
    })();
  }
}
