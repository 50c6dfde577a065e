// Ends workers in mid-traffic, by terminate() and by process.exit() in turn.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { connect } from 'libdbus';
import { seeded, until } from './rig.mjs';
import { startTraffic } from './traffic.mjs';

if (isMainThread) {
  const [address, folder, rounds] = process.argv.slice(2);
  const random = seeded(7);
  const bus = await connect(address);
  for (let round = 0; round < Number(rounds); round++) {
    const exitAfter = round % 2 === 0 ? undefined : random(30);
    const worker = new Worker(new URL(import.meta.url), {
      workerData: { address, folder, exitAfter },
    });
    const exited = once(worker, 'exit');
    await once(worker, 'message');
    if (exitAfter === undefined) await sleep(random(30)).then(() => worker.terminate());
    assert.deepEqual(await exited, [exitAfter === undefined ? 1 : 5]);
    await until(async () => (await bus.daemon.methods.ListNames()).length === 2);
  }
  console.log(`ended ${rounds} workers`);
} else {
  const { address, folder, exitAfter } = workerData;
  await startTraffic(address, folder);
  parentPort.postMessage('busy');
  if (exitAfter !== undefined) setTimeout(() => process.exit(5), exitAfter);
}
