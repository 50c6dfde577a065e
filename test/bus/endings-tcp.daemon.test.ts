import { describe, test } from 'vitest';
import { privateBus, temporaryFolder } from '../harness/index.js';
import { seeds } from '../harness/random.js';
import {
  BUS_ENDINGS,
  checkFromClient,
  checkFromServer,
  checkOnBus,
  CLIENT_ENDINGS,
  SERVER_ENDINGS,
  withSeeds,
} from './endings.js';

const LOOPBACK = 'tcp:host=127.0.0.1,port=0';
// libdbus keeps its cookies under the home folder.
process.env.HOME = temporaryFolder();

describe('over TCP, a burst arrives whole', () => {
  test.each(withSeeds(BUS_ENDINGS, seeds(5)))('on a bus, after %s (seed %i)', async (how, seed) => {
    await checkOnBus(
      seed,
      how,
      await privateBus({ address: LOOPBACK, auth: ['DBUS_COOKIE_SHA1'] }),
    );
  });

  test.each(withSeeds(CLIENT_ENDINGS, seeds(3)))('at a server, after %s (seed %i)', (how, seed) =>
    checkFromClient(seed, how, LOOPBACK),
  );

  test.each(withSeeds(SERVER_ENDINGS, seeds(3)))('at a client, after %s (seed %i)', (how, seed) =>
    checkFromServer(seed, how, LOOPBACK),
  );
});
