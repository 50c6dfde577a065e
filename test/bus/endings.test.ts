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

const socket = () => `unix:dir=${temporaryFolder()}`;

describe('a burst arrives whole', () => {
  test.each(withSeeds(BUS_ENDINGS, seeds(5)))('on a bus, after %s (seed %i)', async (how, seed) => {
    await checkOnBus(seed, how, await privateBus());
  });

  test.each(withSeeds(['close', 'drain', 'itself'], seeds(3)))(
    'through a unixexec: bridge, after %s (seed %i)',
    async (how, seed) => {
      const daemon = await privateBus();
      const argument = encodeURIComponent(`--bus-path=${daemon.address}`);
      await checkOnBus(seed, how, daemon, `unixexec:path=systemd-stdio-bridge,argv1=${argument}`);
    },
  );

  test.each(withSeeds(CLIENT_ENDINGS, seeds(3)))('at a server, after %s (seed %i)', (how, seed) =>
    checkFromClient(seed, how, socket()),
  );

  test.each(withSeeds(SERVER_ENDINGS, seeds(3)))('at a client, after %s (seed %i)', (how, seed) =>
    checkFromServer(seed, how, socket()),
  );
});
