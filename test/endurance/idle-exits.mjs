// Calls a service that the bus starts on demand and that exits after a few idle milliseconds, from
// several clients at random times. No call may be lost or run twice.
// `--no-drain` has the service close plainly, which shows that the check can fail.
import assert from 'node:assert/strict';
import { appendFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { connect, defineInterface } from 'libdbus';

const NAME = 'com.example.Brief';
const Brief = defineInterface(NAME, { methods: { Run: { in: 'u', out: 'uu' } } });
const [CALLS, EXITS, CLIENTS, IDLE] = [5000, 100, 4, 3];

async function serve(log, drain) {
  const bus = await connect('starter');
  let isDraining = false;
  async function Run(id) {
    appendFileSync(log, `${id} ${isDraining ? 'late' : ''}\n`);
    if (id % 3 === 0) await sleep(Math.random() * IDLE);
    return [id, process.pid];
  }
  bus.export('/', Brief, { methods: { Run } });
  await bus.requestName(NAME);
  await bus.idle(IDLE);
  isDraining = true;
  await bus.close({ drain, timeout: 30_000 });
}

async function check(drain) {
  const { startBus } = await import('libdbus/testing');
  const folder = mkdtempSync(join(tmpdir(), 'libdbus-idle-'));
  const log = join(folder, 'log');
  const command = [process.execPath, fileURLToPath(import.meta.url), `--serve=${log}`];
  const daemon = await startBus({
    services: { [NAME]: drain ? command : [...command, '--no-drain'] },
  });
  const [pids, lost] = [new Set(), []];
  let calls = 0;

  async function keepCalling() {
    const bus = await connect(daemon.address);
    const { methods } = bus.proxy(Brief, NAME, '/');
    const call = (id) =>
      methods.Run(id).then(
        ([echo, pid]) => (assert.equal(echo, id), pids.add(pid)),
        (error) => lost.push(error.errorName),
      );
    // The last of the processes may not have exited yet.
    while (calls < CALLS || (pids.size <= EXITS && calls < 20 * CALLS)) {
      await Promise.all(Array.from({ length: 1 + Math.random() * 3 }, () => call(calls++)));
      await sleep(Math.random() * IDLE * 4);
    }
    await bus.close();
  }

  try {
    await Promise.all(Array.from({ length: CLIENTS }, keepCalling));
    const runs = readFileSync(log, 'utf8').split('\n').slice(0, -1);
    const twice = runs.length - new Set(runs.map((line) => parseInt(line))).size;
    const late = runs.filter((line) => line.endsWith('late')).length;
    const exits = pids.size - 1;
    console.log(
      `${calls} calls across ${exits} exits: ${lost.length} lost, ${twice} run twice, ${late} run while draining`,
    );
    assert.deepEqual(
      { lost: [...new Set(lost)], twice, runs: runs.length },
      { lost: [], twice: 0, runs: calls },
    );
    assert.ok(exits >= EXITS && late > 0, 'Too few calls met an exit to show anything');
  } finally {
    await daemon.stop();
    rmSync(folder, { recursive: true });
  }
}

const { values } = parseArgs({
  options: { serve: { type: 'string' }, 'no-drain': { type: 'boolean' } },
});
await (values.serve ? serve(values.serve, !values['no-drain']) : check(!values['no-drain']));
