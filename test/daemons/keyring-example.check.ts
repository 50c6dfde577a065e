import { describe, expect, test } from 'vitest';
import { askBusctl, busctl, lines } from '../harness/examples.js';
import * as support from '../harness/index.js';
import type { Addressed } from '../harness/index.js';
import { startDesktop, startKeyring, startPrompter } from './rigs.js';

const { output, privateBus, runTypeScript, startTypeScript } = support;

const FILE = 'examples/keyring.mts';
const SERVICE = [
  'org.freedesktop.secrets',
  '/org/freedesktop/secrets',
  'org.freedesktop.Secret.Service',
];
const LOGIN = '/org/freedesktop/secrets/collection/login';

const attributesOf = (account: string) => [
  'application',
  'com.example.Keyring',
  'account',
  account,
];
const failure = (words: string) => ({
  code: 1,
  stdout: '',
  stderr: expect.stringContaining(words),
});

/** GNOME Keyring, with a password for alice that libsecret has stored. */
async function startFilledKeyring(bus: Addressed) {
  const keyring = await startKeyring(bus);
  await expect
    .poll(() => askBusctl(bus, 'call', ...SERVICE, 'ReadAlias', 's', 'default'))
    .toEqual([LOGIN]);
  const store = ['store', '--label=alice', ...attributesOf('alice')];
  await output('secret-tool', store, { bus, input: 'sésame' });
  return keyring;
}

test('keyring finds what secret-tool has stored, and nothing else', async () => {
  const bus = await privateBus();
  await startFilledKeyring(bus);
  const find = (account: string) => runTypeScript(FILE, { bus, args: ['find', account] });
  expect(await find('alice')).toMatchObject({ code: 0, stderr: '', stdout: 'sésame\n' });
  expect(await find('bob')).toMatchObject(failure('Error: There is no password for bob'));
});

test('keyring replaces a password, and secret-tool finds the new one', async () => {
  const bus = await privateBus();
  await startFilledKeyring(bus);
  const outcome = await runTypeScript(FILE, { bus, args: ['store', 'alice'], input: 'nouvé' });
  expect(outcome).toMatchObject({ code: 0, stderr: '', stdout: '' });
  const found = await output('secret-tool', ['search', '--all', ...attributesOf('alice')], { bus });
  const shown = lines(found).filter((line) => /^(label|secret) =/.test(line));
  expect(shown).toEqual(['label = alice', 'secret = nouvé']);
});

test('keyring says which arguments it lacks', async () => {
  const bus = await privateBus();
  expect(await runTypeScript(FILE, { bus, args: ['find'] })).toMatchObject(failure('Error: Give'));
});

describe('keyring, when the keyring is locked', () => {
  async function ask() {
    const desktop = await startDesktop();
    const { bus, xdotool } = desktop;
    const keyring = await startFilledKeyring(bus);
    await startPrompter(desktop);
    await busctl(bus, 'call', ...SERVICE, 'Lock', 'ao', '1', LOGIN);
    const example = startTypeScript(FILE, { bus, args: ['find', 'alice'] });
    const ended = example.exited.then(({ stderr }) =>
      Promise.reject(new Error(`It ended: ${stderr}`)),
    );
    const search = xdotool('search', '--sync', '--onlyvisible', '--class', 'gcr-prompter');
    const [window] = lines(await Promise.race([search, ended]));
    // There is no window manager to do it.
    await xdotool('windowfocus', '--sync', window);
    return { xdotool, keyring, example };
  }

  test('it finds the password once the dialog is answered', async () => {
    const { xdotool, example } = await ask();
    await xdotool('type', 'password');
    await xdotool('key', 'Return');
    expect(await example.exited).toMatchObject({ code: 0, stderr: '', stdout: 'sésame\n' });
  });

  test('it says when the dialog is cancelled', async () => {
    const { xdotool, example } = await ask();
    await xdotool('key', 'Escape');
    expect(await example.exited).toMatchObject(failure('Error: The prompt was dismissed'));
  });

  test('it fails instead of waiting for ever if the daemon dies', async () => {
    const { keyring, example } = await ask();
    await keyring.stop('SIGKILL');
    expect(await example.exited).toMatchObject(failure('NameHasNoOwner'));
  });
});
