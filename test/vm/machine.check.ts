// What the other checks count on.
import { expect, test } from 'vitest';
import { output, run, start } from './machine.js';

test('the machine has systemd, two adapters and no network device', async () => {
  expect(await output('cat /proc/1/comm')).toBe('systemd\n');
  expect(await output('ls /sys/class/net')).toBe('lo\n');
  expect((await output('ls /sys/class/bluetooth')).match(/^hci\d+$/gm)).toEqual(['hci0', 'hci1']);
});

test('a script ends at its first failure, and gives its output and status', async () => {
  const outcome = await run('echo out; echo error >&2; (exit 3); echo late');
  expect(outcome).toEqual({ code: 3, stdout: 'out\n', stderr: 'error\n' });
});

test('a program takes input and signals', async () => {
  const cat = start('cat');
  await cat.write("it's here\n");
  await cat.waitForOutput("it's here\n");
  expect(await output(`cat /proc/${await cat.pid()}/comm`)).toBe('cat\n');
  expect(await cat.stop('SIGINT')).toMatchObject({ code: 130 });
});
