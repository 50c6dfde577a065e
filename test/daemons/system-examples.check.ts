import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { lines } from '../harness/examples.js';
import * as support from '../harness/index.js';
import { ip, startAvahi, startNetworkManager, startSystemd } from './rigs.js';

const { output, runTypeScript, start, startTypeScript, temporaryFolder } = support;

describe('systemd-unit', () => {
  const [file, unit] = ['examples/systemd-unit.mts', 'example-task.service'];

  async function startTask() {
    const { bus, systemd } = await startSystemd(unit);
    const flag = join(temporaryFolder(), 'go');
    const args = ['/bin/sh', '-c', `until [ -e ${flag} ]; do sleep 0.05; done; exit 3`];
    const example = startTypeScript(file, { bus, args });
    await example.waitForOutput('Start job: done\n');
    return { bus, systemd, example, finish: () => writeFileSync(flag, '') };
  }

  test('it waits for the job, and then for the command to end', async () => {
    const { bus, example, finish } = await startTask();
    const systemctl = (...args: string[]) =>
      output('systemctl', ['--user', ...args], { bus, env: { XDG_RUNTIME_DIR: '/nonexistent' } });
    expect(await systemctl('is-active', unit)).toBe('active\n');
    expect(example.stdout).toBe('Start job: done\n');
    finish();
    const stdout = `Start job: done\n${unit} is failed, with exit status 3\n`;
    expect(await example.exited).toMatchObject({ code: 0, stderr: '', stdout });
    await expect.poll(() => systemctl('list-units', '--all')).not.toContain(unit);
  });

  test('it reports a command that ends at once, and one that cannot start', async () => {
    const { bus } = await startSystemd(unit);
    expect(await runTypeScript(file, { bus, args: ['/bin/true'] })).toMatchObject({
      stderr: '',
      stdout: `Start job: done\n${unit} is inactive, with exit status 0\n`,
    });
    expect(await runTypeScript(file, { bus, args: ['/nonexistent'] })).toMatchObject({
      stderr: '',
      stdout: `Start job: failed\n${unit} is failed, with exit status 203\n`,
    });
  });

  test('it fails instead of waiting for ever if systemd dies', async () => {
    const { systemd, example, finish } = await startTask();
    systemd.child.kill('SIGKILL');
    expect(await example.exited).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('DBusError'),
    });
    finish();
  });
});

test('network-connection configures the device, follows it, and leaves nothing behind', async () => {
  const bus = await startNetworkManager();
  const args = ['eth0', '192.0.2.7'];
  const example = startTypeScript('examples/network-connection.mts', { bus, args });
  await example.waitForOutput('eth0 has 192.0.2.7\n');
  expect(await ip('address show eth0')).toContain('inet 192.0.2.7/24');
  expect(example.stdout).toMatch(
    /^Waiting for eth0\nState 30 -> \d+\n(State .*\n)*State \d+ -> 100\neth0 has/,
  );

  await example.stop();
  await expect.poll(() => ip('address show eth0')).not.toContain('192.0.2.7');

  const again = startTypeScript('examples/network-connection.mts', { bus, args });
  await again.waitForOutput('eth0 has');
  await ip('link set peer0 down');
  await again.waitForOutput('State 100 -> 20\n');
  expect(example.stderr + again.stderr).toBe('');
});

test("avahi-service is seen by Avahi's tools, and sees theirs come and go", async () => {
  const { bus, avahi } = await startAvahi();
  const example = startTypeScript('examples/avahi-service.mts', { bus });
  await example.waitForOutput('Found Example');
  const browsed = await output('avahi-browse', ['-rpt', '_http._tcp'], { bus });
  expect(browsed).toMatch(/^=;eth0;IPv4;Example;.*;rig.local;192.0.2.1;8080;"path=\/status"$/m);

  const other = start('avahi-publish', ['-s', 'Printer', '_http._tcp', '631'], { bus });
  await example.waitForOutput('Found Printer');
  await other.stop();
  await example.waitForOutput('Lost Printer\n');
  expect(lines(example.stdout)).toEqual([
    'Found Example at rig.local (192.0.2.1), port 8080 [path=/status]',
    'Found Printer at rig.local (192.0.2.1), port 631 []',
    'Lost Printer',
  ]);

  expect(example.stderr).toBe('');
  await avahi.stop('SIGKILL');
  expect(await example.exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('NameHasNoOwner'),
  });
});

test.each([
  ['systemd-unit', 'Give a command'],
  ['network-connection', 'Give a device'],
])('%s says which arguments it lacks', async (name, words) => {
  const outcome = await runTypeScript(`examples/${name}.mts`);
  expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining(`Error: ${words}`) });
});
