import { expect, test } from 'vitest';
import { runNode } from '../harness/index.js';

test('what a callback of the addon throws is an uncaught exception, and later ones still run', async () => {
  const outcome = await runNode(
    `require('libdbus').libdbusVersion();
    const addon = require('./build/Release/libdbus.node');
    process.on('uncaughtException', (error) => console.log(error.message));
    globalThis.callbacks = [() => { throw new Error('planned'); }, () => (console.log('later'), addon.holdLoop(false))];
    globalThis.alarms = callbacks.map((callback) => new addon.Alarm(callback));
    addon.holdLoop(true);
    for (const alarm of alarms) alarm.set(0);`,
  );
  expect(outcome).toMatchObject({ code: 0, stdout: 'planned\nlater\n', stderr: '' });
});
