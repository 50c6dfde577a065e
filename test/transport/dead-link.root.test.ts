import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import type { Program } from '../harness/index.js';
import { twoHosts } from '../harness/network.js';

/** The 30 s that the docs promise, and some more for a loaded machine. */
const PATIENCE = 35_000;
/** Linux 6.15 and later. Older ones take minutes over a dead peer that had stopped reading. */
const CAN_LIMIT_BACK_OFF = existsSync('/proc/sys/net/ipv4/tcp_rto_max_ms');

// Each line of input makes a program send a signal of that many bytes.
const REPORT_AND_SEND = `
  for (const event of ['disconnect', 'reconnect', 'close']) bus.on(event, () => console.log(event));
  bus.subscribe({ member: 'Data' }, ({ body }) => console.log('got', body[0].length));
  require('node:readline').createInterface(process.stdin).on('line', (size) => {
    const body = [Buffer.alloc(Number(size))];
    bus.emitSignal({ path: '/', interface: 'a.b', member: 'Data', signature: 'ay', body });
    console.log('sent');
  });
  console.log('connected');`;
/** More than the two kernels buffer. */
const FLOOD = 24_000_000;

async function connectedPair(reconnect = false) {
  const network = await twoHosts();
  const address = `tcp:host=${network.far.address},port=4000`;
  const server = network.far.startNode(`
    await require('libdbus').listen('${address}', { allowAnonymous: true }, (bus) => { ${REPORT_AND_SEND} });
    console.log('listening');`);
  await server.waitForOutput('listening');
  const client = network.near.startNode(`
    const bus = await require('libdbus').connect('${address}', { peer: true, reconnect: ${reconnect} });
    ${REPORT_AND_SEND}`);
  await Promise.all([server, client].map((each) => each.waitForOutput('connected')));
  return { ...network, server, client };
}

async function send(program: Program, size: number) {
  program.child.stdin.write(`${size}\n`);
  await program.waitForOutput('sent');
}

async function notices(program: Program, event = 'close') {
  const options = { timeout: PATIENCE, interval: 100 };
  await expect.poll(() => program.stdout, options).toContain(event);
}

const cases = {
  async 'both ends notice with no traffic, and the client comes back'() {
    const { client, server, losePackets, repair } = await connectedPair(true);
    await losePackets();
    await Promise.all([notices(client, 'disconnect'), notices(server)]);
    await repair();
    await client.waitForOutput('reconnect');
  },
  async 'both ends notice with data in flight'() {
    const { client, server, losePackets } = await connectedPair();
    await losePackets();
    await Promise.all([send(client, 10), send(server, FLOOD)]);
    await Promise.all([notices(client), notices(server)]);
  },
  async 'a late send does not start the wait anew'() {
    const { client, losePackets } = await connectedPair();
    await losePackets();
    await Promise.all([notices(client), sleep(20_000).then(() => send(client, 10))]);
  },
  async 'both ends notice a pulled cable, with data that cannot leave'() {
    const { client, server, unplug } = await connectedPair();
    await unplug();
    await Promise.all([send(client, 10), send(server, 10)]);
    await Promise.all([notices(client), notices(server)]);
  },
  async 'a peer that does not read is kept, and gets everything'() {
    const { client, server } = await connectedPair();
    server.child.kill('SIGSTOP');
    await send(client, FLOOD);
    await sleep(PATIENCE);
    server.child.kill('SIGCONT');
    await server.waitForOutput(`got ${FLOOD}`);
    expect(client.stdout + server.stdout).not.toContain('close');
  },
  async 'an idle connection is kept'() {
    const { client, server } = await connectedPair();
    await sleep(PATIENCE);
    await send(client, 10);
    await server.waitForOutput('got 10');
    expect(client.stdout + server.stdout).not.toContain('close');
  },
};

async function deathAfterNotReading() {
  const { client, server, losePackets } = await connectedPair();
  server.child.kill('SIGSTOP');
  await send(client, FLOOD);
  await sleep(8000);
  await losePackets();
  await notices(client);
}

// One test, so that the cases wait at the same time.
test('TCP tells a dead link from a quiet or slow peer', { timeout: 120_000 }, async () => {
  const all = Object.entries({ ...cases, ...(CAN_LIMIT_BACK_OFF && { deathAfterNotReading }) });
  const failures: string[] = [];
  await Promise.all(
    all.map(([name, run]) => run().catch((error) => failures.push(`${name}: ${error.message}`))),
  );
  expect(failures).toEqual([]);
});
