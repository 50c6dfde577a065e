import { expect, test } from 'vitest';
import { ALLOW_ALL, privateBus, startPolkit } from '../harness/index.js';
import { compileAndRun, succeed } from '../harness/cli.js';

test('a module from the running polkit compiles and calls it', async () => {
  const bus = await privateBus({ type: 'system', policy: ALLOW_ALL });
  await startPolkit(bus);
  const name = 'org.freedesktop.PolicyKit1';
  const files = {
    'polkit.ts': await succeed(['types', '--system', '--dest', name, '--recursive'], { bus }),
    'main.ts': `
      import { connect } from 'libdbus';
      import { PolicyKit1Authority } from './polkit.js';

      const bus = await connect('system');
      const polkit = bus.proxy(PolicyKit1Authority, '${name}', '/org/freedesktop/PolicyKit1/Authority');
      const ids: string[] = (await polkit.methods.EnumerateActions('')).map(([id]) => id);
      console.log(ids.join('\\n'));
      await bus.close();`,
  };
  expect((await compileAndRun(files, bus)).split('\n')).toContain('org.freedesktop.login1.reboot');
});
