// Runs what the manual says of systemd and GNOME Keyring, on the real ones.
import { symlinkSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'libdbus';
import * as secrets from 'libdbus/interfaces/secrets';
import { Manager, NAME, PATH } from 'libdbus/interfaces/systemd';
import { expect, test } from 'vitest';
import { FENCED, pages } from '../harness/pages.js';
import * as support from '../harness/index.js';
import { startKeyring, startSystemd } from './rigs.js';

const { privateBus, projectRoot, startTypeScript, temporaryFolder } = support;
const UNIT = 'cron.service';

/** What each program in docs/ that talks to systemd prints, by a word that only it has. */
const OUTPUTS = {
  '.watch(': /^inactive to activ/,
  LoadUnit: /^inactive\n$/,
  '.once(': /^done\n$/,
  'bus.call(': /^\/org\/freedesktop\/systemd1\/unit\/cron_2eservice\n$/,
};

const programs = pages
  .filter(({ path }) => path.startsWith('docs/'))
  .flatMap(({ path, text }) =>
    Array.from(text.matchAll(FENCED), ([, , language, code]) => ({ path, language, code })),
  )
  .filter(
    ({ language, code }) =>
      language === 'ts' && /connect\([^]*systemd|systemd[^]*connect\(/.test(code),
  );

test('each kind of systemd example is in the manual', () => {
  expect(programs).toHaveLength(Object.keys(OUTPUTS).length);
});

test.each(programs)('a systemd example of $path works', async ({ code }) => {
  // The user's manager stands in for the system's: it is the same program, with the same interface.
  const { bus } = await startSystemd(UNIT, ['[Service]', 'ExecStart=/bin/sleep infinity']);
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(projectRoot, join(folder, 'node_modules/libdbus'));
  const file = join(folder, 'example.mts');
  writeFileSync(file, code.replace('await live.until', "console.error('watching');\n$&"));
  // Not with systemctl, whose own Subscribe would hide that an example lacks one.
  await using other = await connect(bus.address);
  const startUnit = () => other.proxy(Manager, NAME, PATH).methods.StartUnit(UNIT, 'replace');
  if (code.includes('GetUnit')) await startUnit();
  const example = startTypeScript(file, { bus });
  if (code.includes('.watch(')) {
    await example.waitFor(() => example.stderr.includes('watching'));
    await startUnit();
  }
  const [, stdout] = Object.entries(OUTPUTS).find(([word]) => code.includes(word));
  expect(await example.exited).toMatchObject({ code: 0, stdout: expect.stringMatching(stdout) });
});

test('GNOME Keyring signals from the path that ReadAlias returns, and not from the alias', async () => {
  const daemon = await privateBus();
  await startKeyring(daemon);
  await using bus = await connect(daemon.address);
  const service = bus.proxy(secrets.Service, secrets.NAME, secrets.PATH).methods;
  await expect.poll(() => service.ReadAlias('default')).not.toBe('/');
  const path = await service.ReadAlias('default');
  const watch = (at) => bus.proxy(secrets.Collection, secrets.NAME, at).watch();
  const [real, alias] = [await watch(path), await watch(`${secrets.PATH}/aliases/default`)];
  await service.Lock([path]);
  await real.until((values) => values.Locked);
  await service.ReadAlias('default');
  expect(alias.values.Locked).toBe(false);
});
