// A GetAll that hangs. The object is a stand-in, so that no reply has to beat a real timeout.
import { expect, test } from 'vitest';
import { defineInterface, Variant } from 'libdbus';
import { PropertyLoader } from '../../../lib/client/views/property-loader.js';
import { standardError } from '../../../lib/values/errors.js';
import { gate } from '../../harness/exporting.js';
import { waitFor } from '../../harness/index.js';

const TIMEOUT = 20;
const U = { type: 'u' } as const;
const Four = defineInterface('com.example.Four', { properties: { A: U, B: U, C: U, D: U } });
const ONE = new Variant('u', 1);

/** GetAll, and Get of the `stuck` properties, end only when the test says so. */
function startLoad(...stuck: string[]) {
  const getAll = gate<unknown>();
  const expiry = gate();
  const gets = [];
  const reported = [];
  const expired = expiry.promise.then(() => Promise.reject(standardError('NoReply', 'Too late')));
  const objectWith = (settings) => ({
    settings,
    isConnected: true,
    with: objectWith,
    report: (_, { member }) => reported.push(member),
    async callForReply(_interface, member, _signature, [, property]) {
      if (member === 'GetAll') return Promise.race([getAll.promise, expired]);
      gets.push({ property, timeout: settings.timeout });
      return stuck.includes(property) ? expired : ONE;
    },
  });
  const loading = new PropertyLoader(Four).load(objectWith({ timeout: TIMEOUT }) as never);
  return { loading, gets, reported, answerGetAll: getAll.release, timeOut: expiry.release };
}

test('when GetAll alone times out, Get has read the properties within the same timeout', async () => {
  const { loading, gets, reported, timeOut } = startLoad();
  await waitFor(() => gets.length === 4);
  timeOut();
  expect(await loading).toEqual({ A: ONE, B: ONE, C: ONE, D: ONE });
  expect(gets.filter(({ timeout }) => timeout >= TIMEOUT)).toEqual([]);
  expect(reported).toEqual([]);
});

test.each(['A', 'D'])('the property %s that hangs is left out and reported', async (stuck) => {
  const { loading, gets, reported, timeOut } = startLoad(stuck);
  await waitFor(() => gets.length === 4);
  timeOut();
  expect(Object.keys(await loading)).toHaveLength(3);
  expect(reported).toEqual([stuck]);
});

test('a service that answers nothing is asked for two properties only', async () => {
  const { loading, gets, reported, timeOut } = startLoad('A', 'B', 'C', 'D');
  await waitFor(() => gets.length);
  timeOut();
  await expect(loading).rejects.toThrow('Too late');
  expect([gets.length, reported]).toEqual([2, []]);
});

test('a slow GetAll still decides the values', async () => {
  const { loading, gets, answerGetAll } = startLoad();
  await waitFor(() => gets.length === 4);
  answerGetAll({ A: ONE });
  expect(await loading).toEqual({ A: ONE });
});
