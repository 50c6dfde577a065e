const assert = require('node:assert/strict');
const { once } = require('node:events');
const { Worker } = require('node:worker_threads');
const { connect } = require('libdbus');
const { leavesNoDescriptors, Tour, until } = require('./helpers.cjs');

async function spawn(work) {
  const worker = new Worker(`${__dirname}/worker.cjs`, { workerData: work });
  const exited = once(worker, 'exit');
  const [name] = await once(worker, 'message');
  return { worker, exited, name };
}

const leaves = (work, end) => async () => {
  const bus = await connect('session');
  const spawned = await spawn(work);
  await end(spawned);
  await until(async () => !(await bus.daemon.methods.NameHasOwner(spawned.name)));
};
const terminate = ({ worker }) => worker.terminate();
const wait = async ({ exited }) => assert.deepEqual(await exited, [0]);

module.exports = {
  async 'three serve at once'() {
    const bus = await connect('session');
    const workers = await Promise.all(['serving', 'serving', 'serving'].map(spawn));
    for (const { name } of workers) assert.equal(await bus.proxy(Tour, name, '/').get('Level'), 0);
    await Promise.all(workers.map(terminate));
  },

  'an idle one ends by itself, and leaves the bus': leaves('idling', wait),
  'one that exits in a listener leaves the bus': leaves('exiting', wait),
  ...Object.fromEntries(
    ['serving', 'chattering', 'blocking', 'spinning', 'connecting'].map((work) => [
      `one that is terminated while ${work} leaves the bus`,
      leaves(work, terminate),
    ]),
  ),

  'terminated ones leave no descriptors behind': () =>
    leavesNoDescriptors(async () => terminate(await spawn('serving'))),

  async 'the process exits while one is busy'() {
    (await spawn('chattering')).worker.unref();
  },
};
