import { describe, expect, test } from 'vitest';
import { askBusctl, busctl, lines } from '../harness/examples.js';
import * as support from '../harness/index.js';
import { startDesktop, startDunst, startPortal, startProxy, type Desktop } from './rigs.js';

const { output, privateBus, startService, startTypeScript } = support;

const findWindow = async ({ xdotool }: Desktop, ...search: string[]) =>
  lines(await xdotool('search', '--sync', '--onlyvisible', ...search))[0];

const ownerLeft = { code: 1, stderr: expect.stringContaining('NameHasNoOwner') };

describe('notification', () => {
  async function show() {
    const desktop = await startDesktop();
    const dunst = await startDunst(desktop);
    const example = startTypeScript('examples/notification.mts', { bus: desktop.bus });
    await example.waitForOutput(/^Showing notification \d+\n/);
    return { desktop, dunst, example };
  }

  test.each([
    ['left', '1', 'Action: default'],
    ['right', '3', 'Dismissed'],
  ])('it hears a %s click in dunst', async (_, button, outcome) => {
    const { desktop, example } = await show();
    const window = await findWindow(desktop, '--class', 'Dunst');
    await desktop.xdotool('mousemove', '--window', window, '20', '20', 'click', button);
    expect(await example.exited).toMatchObject({ code: 0, stderr: '' });
    expect(lines(example.stdout).slice(1)).toEqual([outcome]);
  });

  test('it fails instead of waiting for ever if dunst dies', async () => {
    const { dunst, example } = await show();
    await dunst.stop('SIGKILL');
    expect(await example.exited).toMatchObject(ownerLeft);
  });
});

test('tray-icon registers with each new watcher, and libdbusmenu works its menu', async () => {
  const bus = await privateBus();
  const name = 'org.kde.StatusNotifierWatcher';
  const example = startTypeScript('examples/tray-icon.mts', { bus });
  async function registerWithNewWatcher() {
    const watcher = await startService(bus, name, ['status-notifier-watcher']);
    const property = [name, '/StatusNotifierWatcher', name, 'RegisteredStatusNotifierItems'];
    const item = await example.waitFor(
      async () => (await askBusctl(bus, 'get-property', ...property))[0],
    );
    await watcher.stop();
    await support.waitForNameGone(bus, name);
    return item;
  }
  const owner = await registerWithNewWatcher();
  expect(await registerWithNewWatcher()).toBe(owner);

  const icon = [owner, '/StatusNotifierItem', 'org.kde.StatusNotifierItem'];
  const menu = await askBusctl(bus, 'get-property', ...icon, 'Menu');
  const panel = await output('/usr/bin/python3', ['test/daemons/panel.py', owner, menu], { bus });
  expect(lines(panel)).toEqual(['Say hello', 'clicked', 'Quit', 'clicked']);
  expect(await example.exited).toMatchObject({ code: 0, stderr: '', stdout: 'Hello\n' });
});

describe.each(['directly', 'behind xdg-dbus-proxy'])('portal-request, %s', (route) => {
  async function ask(...args: string[]) {
    const desktop = await startDesktop();
    const { portal, file } = await startPortal(desktop);
    const bus = route === 'directly' ? desktop.bus : await startProxy(desktop.bus);
    const example = startTypeScript('examples/portal-request.mts', { bus, args });
    const ended = example.exited.then(({ stderr }) =>
      Promise.reject(new Error(`It ended: ${stderr}`)),
    );
    const window = await Promise.race([findWindow(desktop, '--name', 'Choose a file'), ended]);
    // There is no window manager to do it.
    await desktop.xdotool('windowfocus', '--sync', window);
    return { ...desktop, portal, file, window, example };
  }

  test('it prints the file that is chosen', async () => {
    const { xdotool, window, file, example } = await ask('Take');
    // Typing the name would race with GTK's completion. Nothing tells when the first row is there.
    await xdotool('mousemove', '--window', window, '300', '37');
    const doubleClick = () => xdotool('click', '--repeat', '2', '--delay', '30', '1');
    await example.waitFor(async () => example.stdout || void (await doubleClick()));
    const stdout = `Chosen: file://${file}\n`;
    expect(await example.exited).toMatchObject({ code: 0, stderr: '', stdout });
  });

  test('it says when the dialog is cancelled', async () => {
    const { xdotool, example } = await ask();
    await xdotool('key', 'Escape');
    expect(await example.exited).toMatchObject({ code: 0, stderr: '', stdout: 'Cancelled\n' });
  });

  test('it fails instead of waiting for ever if the portal dies', async () => {
    const { portal, example } = await ask();
    await portal.stop('SIGKILL');
    expect(await example.exited).toMatchObject(ownerLeft);
  });
});

test('playerctl controls and follows mpris-player', async () => {
  const bus = await privateBus();
  const name = 'org.mpris.MediaPlayer2.radio';
  const example = startTypeScript('examples/mpris-player.mts', { bus });
  await support.waitForName(bus, name, example);
  // playerctl looks on both buses, and would list a player twice if they were one.
  const options = { bus, env: { DBUS_SYSTEM_BUS_ADDRESS: (await privateBus()).address } };
  const playerctl = (...args: string[]) => output('playerctl', args, options);
  expect(await playerctl('--list-all')).toBe('radio\n');

  const format = ['--format', '{{status}} {{title}} {{volume}}'];
  const follower = support.start('playerctl', ['--follow', 'metadata', ...format], options);
  await follower.waitForOutput('Stopped Jazz 1.0\n');
  for (const [command, shown] of [
    ['play', 'Playing Jazz 1.0'],
    ['next', 'Playing News 1.0'],
    ['play-pause', 'Paused News 1.0'],
    ['previous', 'Paused Jazz 1.0'],
    ['volume 0.25', 'Paused Jazz 0.25'],
    ['stop', 'Stopped Jazz 0.25'],
  ]) {
    await playerctl(...command.split(' '));
    await follower.waitForOutput(shown);
  }

  await busctl(bus, 'call', name, '/org/mpris/MediaPlayer2', 'org.mpris.MediaPlayer2', 'Quit');
  expect(await example.exited).toMatchObject({ code: 0, stderr: '', stdout: 'Volume 25%\n' });
});
