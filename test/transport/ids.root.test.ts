import { chmodSync, copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { privateBus, run, runNode, temporaryFolder } from '../harness/index.js';

const NOBODY = 65534;
const daemon = await privateBus({ type: 'system' });
const env = { DBUS_SESSION_BUS_ADDRESS: daemon.address };
const tryConnect = `connect('session').then(() => 'connected', (error) => error.message).then(console.log)`;

test('a program that has changed its own euid still gets the bus of its environment', async () => {
  const source = `const { connect, libdbusVersion } = require('libdbus');
    libdbusVersion(); process.seteuid(${NOBODY}); ${tryConnect}`;
  expect((await runNode(source, { env })).stdout).toBe('connected\n');
});

test('a set-gid program ignores it, and says so', async () => {
  const node = join(temporaryFolder(), 'node');
  copyFileSync(process.execPath, node);
  await run('chgrp', [String(NOBODY), node]);
  chmodSync(node, 0o2755);
  const source = `const { connect } = require('libdbus');
    process.env.DBUS_SESSION_BUS_ADDRESS = '${daemon.address}'; ${tryConnect}`;
  expect((await run(node, ['--eval', source])).stdout).toContain('set-gid program ignores');
});
