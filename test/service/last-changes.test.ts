// A change is announced with its value, whatever else waits, and though its object goes at once.
import { defineInterface } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { waitFor } from '../harness/index.js';
import { gate, setUp } from '../harness/exporting.js';

const NAME = 'com.example.Job';
const Job = defineInterface(NAME, { properties: { State: { type: 's', access: 'readwrite' } } });
const DONE = ['PropertiesChanged', NAME, { State: 'done' }, []];
const INVALIDATED = ['PropertiesChanged', NAME, {}, ['State']];
const pathsUpTo = (count) => Array.from({ length: count }, (_, index) => `/jobs/${index}`);

async function setUpJobs(options?) {
  const rig = await setUp(options);
  const heard = await rig.signals();
  const settle = async () => {
    await rig.server.flush();
    await rig.roundTrip();
    return heard.splice(0);
  };
  const job = (path, State) =>
    rig.server.export(path, Job, { getters: { State }, setters: { State() {} } });
  const subtree = (find) =>
    rig.server.exportSubtree('/jobs', Job, { find, getters: { State: (state) => state } });
  return { ...rig, heard, settle, job, subtree };
}

describe('the last change is announced', () => {
  test('for each of many objects that the program deletes at once', async () => {
    const { subtree, settle } = await setUpJobs();
    const table = new Map(pathsUpTo(200).map((path) => [path, 'done']));
    const jobs = subtree(async (path) => table.get(path));
    for (const path of pathsUpTo(200)) {
      jobs.changed(path, 'State');
      table.delete(path);
      jobs.removed(path);
    }
    expect(await settle()).toEqual(Array(200).fill(DONE));
  });

  test('if its subtree closes during find', async () => {
    const { subtree, settle } = await setUpJobs();
    const jobs = subtree(async () => 'done');
    jobs.changed('/jobs/1', 'State');
    jobs.close();
    expect(await settle()).toEqual([DONE]);
  });

  test('for each of many exports that close', async () => {
    const { job, settle } = await setUpJobs();
    const jobs = pathsUpTo(200).map((path) => job(path, async () => 'done'));
    for (const each of [...jobs, ...jobs]) {
      each.changed('State');
      each.flush();
    }
    for (const each of jobs) each.close();
    expect(await settle()).toEqual(Array(400).fill(DONE));
  });

  test('if its getter is overdue, unless another object has taken the path', async () => {
    const { job, heard, settle } = await setUpJobs();
    const answer = gate<string>();
    for (const path of ['/gone', '/replaced']) {
      const closing = job(path, () => answer.promise);
      closing.changed('State');
      closing.close();
    }
    job('/replaced', () => 'new');
    await waitFor(() => heard.length === 2);
    answer.release('done');
    expect(await settle()).toEqual([INVALIDATED, INVALIDATED, DONE]);
  });
});

test("each state of an object is seen behind other objects' slow getters", async () => {
  const { server, job, settle } = await setUpJobs();
  const answer = gate<string>();
  for (const path of pathsUpTo(100)) job(path, () => answer.promise).changed('State');
  const quick = server.exportObject('/quick', Job, { State: '' });
  for (const state of ['running', 'saving']) {
    quick.set('State', state);
    quick.flush();
  }
  answer.release('done');
  const states = (await settle()).slice(100).map(([, , { State }]) => State);
  expect(states).toEqual(['running', 'saving']);
});

test('the changes of an object whose getter cannot keep up are merged', async () => {
  const { job, settle } = await setUpJobs();
  const answer = gate();
  let count = 0;
  const busy = job('/busy', () => {
    const state = String(count);
    return answer.promise.then(() => state);
  });
  while (count < 1000) {
    count++;
    busy.changed('State');
    busy.flush();
  }
  answer.release();
  const states = (await settle()).map(([, , { State }]) => Number(State));
  expect(states).toEqual([...Array.from({ length: 65 }, (_, index) => index + 1), 1000]);
});

test('its stored values are not merged for that', async () => {
  const { server, settle } = await setUpJobs();
  const Step = { type: 'u' } as const;
  const Steps = defineInterface(NAME, { properties: { Step, Size: Step } });
  const getters = { Size: async () => 1 };
  const service = server.export('/steps', Steps, { properties: { Step: 0 }, getters });
  const steps = Array.from({ length: 200 }, (_, index) => index + 1);
  for (const step of steps) {
    service.set('Step', step);
    service.changed('Size');
    service.flush();
  }
  expect((await settle()).map(([, , values]) => values.Step)).toEqual(steps);
});

test('a listing waits for additions, so that no client hears of a removal alone', async () => {
  const { server, job, heard, settle, managedObjects } = await setUpJobs();
  server.exportObjectManager('/');
  await managedObjects();
  const answers = pathsUpTo(100).map(() => gate<string>());
  const jobs = pathsUpTo(100).map((path, at) =>
    job(path, (call) => (call ? '' : answers[at].promise)),
  );
  const listing = managedObjects();
  // Each addition is in time, but together they take longer than a reply would wait.
  let next = 0;
  const progress = setInterval(() => answers[next++].release('done'), 100);
  await waitFor(() => heard.length >= 15).finally(() => clearInterval(progress));
  for (const each of jobs) each.close();
  for (const each of answers) each.release('done');
  await listing;
  const signals = await settle();
  const pathsOf = (member) => signals.filter(([each]) => each === member).map(([, path]) => path);
  expect(pathsOf('InterfacesAdded')).toEqual(expect.arrayContaining(pathsOf('InterfacesRemoved')));
});

test('a listing does not wait for the whole of a batch of changes', async () => {
  const { server, job, managedObjects } = await setUpJobs();
  server.exportObjectManager('/empty');
  const answers = pathsUpTo(1000).map(() => gate<string>());
  pathsUpTo(1000).forEach((path, at) => job(path, () => answers[at].promise).changed('State'));
  let next = 0;
  const progress = setInterval(() => answers[next++].release('done'), 100);
  const listing = await managedObjects('/empty').finally(() => clearInterval(progress));
  for (const each of answers) each.release('done');
  expect(listing).toEqual({});
});

test('objects that go before they are found are not removed, however many', async () => {
  const { server, subtree, settle } = await setUpJobs();
  server.exportObjectManager('/');
  const jobs = subtree(async () => undefined);
  for (const path of pathsUpTo(10_100)) jobs.added(path);
  for (const path of pathsUpTo(10_100)) jobs.removed(path);
  expect(await settle()).toEqual([]);
});

describe('values that cannot be announced are invalidated', () => {
  test('if find fails', async () => {
    const { subtree, settle, errors } = await setUpJobs();
    subtree(() => JSON.parse('{')).changed('/jobs/1', 'State');
    expect([await settle(), errors.length]).toEqual([[INVALIDATED], 1]);
  });

  test('if the signal is too large', async () => {
    const { server, job, settle, errors } = await setUpJobs({ maxSendSize: 1024 });
    server.exportObjectManager('/');
    const large = job('/large', () => 'x'.repeat(2000));
    expect(await settle()).toEqual([['InterfacesAdded', '/large', { [NAME]: {} }], INVALIDATED]);
    large.changed('State');
    expect([await settle(), errors.length]).toEqual([[INVALIDATED], 2]);
  });
});

test.each(['export', 'exportObject'])(
  'large values of an %s that wait are merged, and later small ones are not',
  async (kind) => {
    const { server, job, settle } = await setUpJobs();
    const fields = { State: '' };
    const stored = server[kind](
      '/stored',
      Job,
      kind === 'export' ? { properties: fields } : fields,
    );
    const countSignals = async (length: number) => {
      job(`/slow${length}`, async () => 'done').changed('State');
      for (let count = 0; count < 400; count++) {
        stored.set('State', String(count).padEnd(length));
        stored.flush();
      }
      const heard = await settle();
      expect(heard.at(-1)[2].State.trim()).toBe('399');
      return heard.length - 1;
    };
    expect(await countSignals(64 * 1024)).toBeLessThan(200);
    expect(await countSignals(10)).toBe(400);
  },
);
