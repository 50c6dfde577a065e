// What needs no root. The service itself runs in system-service.root.test.ts.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import {
  dbusSend,
  output,
  privateBus,
  projectRoot,
  run,
  temporaryFolder,
} from '../harness/index.js';
import { compileService } from '../harness/system-service.js';

const folder = join(projectRoot, 'examples/system-service');

test('systemd finds nothing wrong with the unit', async () => {
  const args = ['verify', '--man=no', join(folder, 'notice.service')];
  const { code, stdout, stderr } = await run('systemd-analyze', args);
  // An unknown key is only a warning, and the machine's own units may have warnings too.
  expect(stdout + stderr).not.toContain('notice.service');
  expect(code).toBe(0);
});

test('the activation file and the unit start the same service', () => {
  const settings = (file: string) => {
    const entries = readFileSync(join(folder, file), 'utf8').matchAll(/^(\w+)=(.*)$/gm);
    return Object.fromEntries(Array.from(entries, ([, key, value]) => [key, value]));
  };
  const unit = settings('notice.service');
  expect(settings(`${unit.BusName}.service`)).toEqual({
    Name: unit.BusName,
    SystemdService: 'notice.service',
    Exec: expect.stringMatching(
      `'cd ${unit.WorkingDirectory} && .* exec ${unit.ExecStart.replace('/usr/bin/env ', '')}'$`,
    ),
    User: 'root',
  });
});

test('the activation file works with BusyBox and an empty PATH', async () => {
  const [tools, services] = [temporaryFolder(), temporaryFolder()];
  const busybox = (await output('sh', ['-c', 'command -v busybox'])).trim();
  for (const tool of ['sh', 'env']) symlinkSync(busybox, join(tools, tool));
  const activation = readFileSync(join(folder, 'com.example.Notice.service'), 'utf8')
    .replace(/^Exec=.*?bin\//m, `Exec=${tools}/env PATH= ${tools}/`)
    .replace('/opt/notice', `"${await compileService()}"`)
    .replace('/usr/local/bin', `"${dirname(process.execPath)}"`);
  writeFileSync(join(services, 'com.example.Notice.service'), activation);
  const bus = await privateBus({ serviceDirs: [services], env: { STATE_DIRECTORY: tools } });
  const get = ['org.freedesktop.DBus.Properties.Get', 'string:com.example.Notice', 'string:Text'];
  const reply = await dbusSend(bus, 'com.example.Notice', '/com/example/Notice', ...get);
  expect(reply).toContain('string ""');
});
