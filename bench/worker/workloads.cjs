// What every library does. Each takes an adapter's client, a number of operations and a size.
const { setImmediate: nextTurn } = require('node:timers/promises');
const { Clock } = require('./clock.cjs');
const { expect, repeat, request } = require('./drive.cjs');
const { DEVICE, TEXT, TREE } = require('./names.cjs');
const { isChange, isTree, makeBytes, makeDevices, makeTree } = require('./payloads.cjs');

// The workers share a daemon, and must not hear each other's bursts.
const BURST_PATH = `/org/example/burst/${process.pid}`;

function echo(method, count, inFlight) {
  const check = (text) => expect(text === TEXT, 'the text back');
  return new Clock().measure(count, () => repeat(method, [TEXT], count, inFlight, check));
}

function receive(method, count, size, isRight) {
  const clock = new Clock();
  const check = (value) => {
    clock.stop();
    expect(isRight(value), 'the value that the service sent');
    clock.start();
  };
  return clock.measure(count, () => repeat(method, [size], count, 1, check));
}

function send(method, count, size, value) {
  const check = (confirmed) => expect(confirmed === size, 'the service to confirm the value');
  return new Clock().measure(count, () => repeat(method, [value], count, 1, check));
}

let subscribed;
let heard;

async function burst(client, count, meanwhile) {
  heard = 0;
  await Promise.all([request(client, 'Burst', 'uo', [count, BURST_PATH], count), meanwhile?.()]);
  expect(heard === count, 'every signal before the reply');
}

function subscribeOnce(client) {
  const listener = (body) => expect(isChange(body, heard++, client.valueOf), 'the next change');
  return (subscribed ??= client.subscribe(BURST_PATH, listener));
}

/** Makes all the calls at once. The service sends a signal before each reply. */
function alternate(client, count) {
  heard = 0;
  const method = client.method('Change', 'uo', 'u');
  let sent = 0;
  let answered = 0;
  const send = (_body, done) => method([sent++, BURST_PATH], done);
  const check = (sequence) =>
    expect(sequence === answered++ && heard > sequence, 'the next reply, after its signal');
  return repeat(send, [], count, count, check);
}

let exported;

const workloads = {
  call: (client, count, inFlight) => echo(client.method('Echo', 's', 's'), count, inFlight),

  proxy: (client, count, inFlight) => echo(client.proxyEcho(), count, inFlight),

  serve(client, count, inFlight) {
    if (!exported) client.exportEcho();
    exported = true;
    const work = () => request(client, 'CallBack', 'uu', [count, inFlight], count);
    return new Clock().measure(count, work);
  },

  receiveTree(client, count, objects) {
    const devices = makeDevices(objects);
    const isRight = (tree) => isTree(tree, devices, client.valueOf);
    return receive(client.method('GetTree', 'u', TREE), count, objects, isRight);
  },

  sendTree(client, count, objects) {
    const tree = makeTree(makeDevices(objects), client);
    return send(client.method('PutTree', TREE, 'u'), count, objects, tree);
  },

  receiveBytes(client, count, length) {
    const expected = makeBytes(length);
    const isRight = (bytes) => expected.equals(bytes);
    return receive(client.method('GetBytes', 'u', 'ay'), count, length, isRight);
  },

  sendBytes: (client, count, length) =>
    send(client.method('PutBytes', 'ay', 'u'), count, length, makeBytes(length)),

  async receiveSignals(client, count) {
    await subscribeOnce(client);
    return new Clock().measure(count, () => burst(client, count));
  },

  async liveView(client, count, objects) {
    const paths = makeDevices(objects).map(({ path }) => path);
    let changes = 0;
    const view = await client.watchTree((path) => {
      const isCurrent = view.objects[path][DEVICE].Class === changes;
      expect(path === paths[changes++ % objects] && isCurrent, 'the view to show the change');
    });
    expect(Object.keys(view.objects).length === objects, 'every object in the view');
    async function work() {
      changes = 0;
      await request(client, 'ChangeDevices', 'u', [count], count);
      expect(changes === count, 'every change before the reply');
    }
    // V8 optimises again for a new view, which a program opens once and this opens in every round.
    await work();
    const result = await new Clock().measure(count, work);
    // An open view would hear the signals that are meant for other workers.
    await view.close();
    await request(client, 'Tally', '', [], 0);
    return result;
  },

  emitSignals: (client, count, batch) =>
    new Clock().measure(count, async () => {
      for (let sequence = 0; sequence < count; sequence++) {
        if (client.emitChange(sequence) === false) await client.flush();
        if ((sequence + 1) % batch === 0) await nextTurn();
      }
      await request(client, 'Tally', '', [], count);
    }),

  memory: () => ({ rss: process.memoryUsage.rss() / 2 ** 20 }),
};

module.exports = { workloads, alternate, burst, subscribeOnce };
