import { expect, test } from 'vitest';
import { ALLOW_ALL, dbusSend, privateBus, startPolkit } from './index.js';

test('polkitd answers on a private bus', async () => {
  const bus = await privateBus({ type: 'system', policy: ALLOW_ALL });
  await startPolkit(bus);
  const reply = await dbusSend(
    bus,
    'org.freedesktop.PolicyKit1',
    '/org/freedesktop/PolicyKit1/Authority',
    'org.freedesktop.PolicyKit1.Authority.EnumerateActions',
    'string:',
  );
  expect(reply).toContain('org.freedesktop.login1.reboot');
});
