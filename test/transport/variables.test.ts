import { Connection, connect, monitor } from 'libdbus';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { serve } from '../harness/listening.js';
import { failureOf, open, standard } from '../harness/thing.js';
import { RawPeer, temporaryFolder } from '../harness/index.js';

const VARIABLES = {
  session: 'DBUS_SESSION_BUS_ADDRESS',
  system: 'DBUS_SYSTEM_BUS_ADDRESS',
  starter: 'DBUS_STARTER_ADDRESS',
};

beforeEach(() => {
  for (const name of [...Object.values(VARIABLES), 'DBUS_STARTER_BUS_TYPE', 'XDG_RUNTIME_DIR']) {
    vi.stubEnv(name, undefined);
  }
});
afterEach(() => vi.unstubAllEnvs());

test.each(['session', 'starter'])("for '%s', disabled: is an unset variable", async (target) => {
  const folder = temporaryFolder();
  vi.stubEnv(VARIABLES.session, 'disabled:');
  vi.stubEnv('XDG_RUNTIME_DIR', folder);
  await expect(connect(target)).rejects.toMatchObject(standard('NoServer'));
  await serve({}, `unix:path=${folder}/bus`);
  expect((await open({ address: target }, { peer: true })).address).toBe(`unix:path=${folder}/bus`);
});

test.each(Object.entries(VARIABLES))("a failure to reach '%s' names %s", async (target, name) => {
  const silent = await RawPeer.listen();
  const missing = `unix:path=${temporaryFolder()}/missing`;
  for (const address of [missing, 'nonsense', 'pigeon:name=a', silent.address]) {
    vi.stubEnv(name, address);
    const options = { timeout: 20 };
    await expect(connect(target, options)).rejects.toThrow(`(from ${name})`);
    await expect(monitor(target, [], options)).rejects.toThrow(`(from ${name})`);
    expect(() => Connection.openSync(target, options)).toThrow(`(from ${name})`);
  }
});

test('an address that is given names no variable', async () => {
  const address = `unix:path=${temporaryFolder()}/missing`;
  vi.stubEnv(VARIABLES.session, address);
  expect((await failureOf(connect(address))).message).not.toContain('(from');
});
