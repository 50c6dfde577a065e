import { getEventListeners } from 'node:events';
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { defineInterface } from 'libdbus';
import { expect } from 'vitest';
import { privateBus, temporaryFolder } from '../../harness/index.js';
import { NAME, open, PATH, record } from '../../harness/thing.js';

export const Jobs = defineInterface(NAME, {
  methods: { Start: { out: 'u' } },
  signals: { Done: { args: 'u' }, Note: { args: 's' }, File: { args: 'h' } },
});

/** How many match rules the daemon holds for `bus`. */
export async function rulesOf(bus): Promise<number> {
  const stats = await bus.call({
    destination: 'org.freedesktop.DBus',
    path: '/org/freedesktop/DBus',
    interface: 'org.freedesktop.DBus.Debug.Stats',
    member: 'GetConnectionStats',
    signature: 's',
    body: [bus.uniqueName],
  });
  return stats.MatchRules.value;
}

/** A client, and an abort signal for its waits. `expectClean` checks that they left nothing. */
export async function client(daemon, options?) {
  const bus = await open(daemon, options);
  const errors = record(bus, 'handlerError');
  const controller = new AbortController();
  const { signal } = controller;
  const expectNoListeners = () => expect(getEventListeners(signal, 'abort')).toEqual([]);
  const expectClean = async () => {
    expectNoListeners();
    await expect.poll(() => rulesOf(bus)).toBe(0);
    expect(errors).toEqual([]);
  };
  return { bus, controller, signal, errors, expectNoListeners, expectClean };
}

/** An owner of `NAME`. Its `Start` announces the jobs 6 and 7 as done, and then answers with 7. */
export async function serveJobs(daemon, options?) {
  const server = await open(daemon);
  const Start = () => {
    service.emit('Done', 6);
    service.emit('Done', 7);
    return 7;
  };
  const service = server.export(PATH, Jobs, { methods: { Start } });
  await server.requestName(NAME, { allowReplacement: true, ...options });
  return { server, service };
}

/** A client that reconnects. Once its daemon has stopped, `leadTo` lets it find another. */
export async function reconnectingClient() {
  const link = join(temporaryFolder(), 'bus');
  const leadTo = ({ address }) => {
    rmSync(link, { force: true });
    symlinkSync(/path=([^,]+)/.exec(address)[1], link);
  };
  const daemon = await privateBus();
  leadTo(daemon);
  const options = { reconnect: { minDelay: 5, maxDelay: 20 } };
  return { daemon, leadTo, ...(await client({ address: `unix:path=${link}` }, options)) };
}
