// Uses up the process's descriptors, and tries everything that needs one with 0 to 5 to spare.
import assert from 'node:assert/strict';
import { closeSync, openSync } from 'node:fs';
import { connect, DBusError, Message } from 'libdbus';
import { countDescriptors, devNull, Endurance, NAME, PATH, serve, until } from './rig.mjs';

const [address] = process.argv.slice(2);
const reconnect = { minDelay: 1, maxDelay: 10 };
const server = await connect(address, { reconnect });
const client = await connect(address, { reconnect });
serve(server);
await server.requestName(NAME);
const proxy = client.proxy(Endurance, NAME, PATH);
const descriptor = devNull();
const atStart = countDescriptors();

function useUpAllBut(spare) {
  const held = [];
  try {
    for (;;) held.push(openSync('/dev/null', 'r'));
  } catch (error) {
    assert.equal(error.code, 'EMFILE');
  }
  held.splice(0, spare).forEach((fd) => closeSync(fd));
  return () => held.forEach((fd) => closeSync(fd));
}

const succeeds = (promise) =>
  promise.then(
    () => true,
    (error) => (assert.ok(error instanceof DBusError, error), false),
  );

let release = useUpAllBut(0);
const tooMany = { name: 'DBusError', message: /too many open/i };
await assert.rejects(connect(address), tooMany);
await assert.rejects(proxy.methods.Take(descriptor), tooMany);
const message = Message.signal(PATH, NAME, 'Passed').append('s', 'kept');
assert.throws(() => message.append('sh', 'lost', descriptor), tooMany);
assert.deepEqual(message.read(), ['kept']);
assert.equal(await proxy.methods.EchoLater(1), 1);
release();

const outcomes = [];
for (let spare = 1; spare <= 5; spare++) {
  release = useUpAllBut(spare);
  const calls = Array.from({ length: 4 }, () => succeeds(proxy.methods.Take(descriptor)));
  outcomes.push(...(await Promise.all(calls)));
  release();
  // libdbus ends a connection on which a descriptor arrives that the process has no room for.
  await until(() => succeeds(proxy.methods.Take(descriptor)));
}
assert.ok(outcomes.includes(true) && outcomes.includes(false));
assert.equal(countDescriptors(), atStart);
await Promise.all([server.close(), client.close()]);
console.log('recovered');
