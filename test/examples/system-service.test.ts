// What needs no root. The service itself runs in system-service.root.test.ts.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot, run } from '../harness/index.js';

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
    Exec: unit.ExecStart.replace('env', `env --chdir=${unit.WorkingDirectory}`),
    User: 'root',
  });
});
