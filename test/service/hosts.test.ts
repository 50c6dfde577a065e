import { AsyncLocalStorage } from 'node:async_hooks';
import { defineInterface } from 'libdbus';
import { expect, test } from 'vitest';
import { privateBus, runNode } from '../harness/index.js';
import { PATH, setUp } from '../harness/exporting.js';

const NAME = 'com.example.Thing';
const Thing = defineInterface(NAME, {
  methods: { Who: { in: 's', out: 's' } },
  properties: { User: { type: 's' } },
});

test('each call starts in the async context of the export, whatever others have entered', async () => {
  const { server, proxy, signals } = await setUp();
  const heard = await signals();
  const user = new AsyncLocalStorage<string>();
  const service = user.run('export', () =>
    server.export(PATH, Thing, {
      authorize: ({ interactive }) => (interactive && user.enterWith('trusted'), true),
      getters: { User: () => user.getStore() },
      methods: {
        Who(entered) {
          const seen = user.getStore();
          user.enterWith(entered);
          service.set('User', '');
          service.flush();
          return seen;
        },
      },
    }),
  );
  const [plain, trusted] = [proxy(Thing), proxy(Thing).with({ interactive: true })];
  const seen = await Promise.all([
    trusted.methods.Who('a'),
    plain.methods.Who('b'),
    plain.get('User'),
    trusted.get('User'),
    plain.methods.Who('c'),
  ]);
  expect(seen).toEqual(['trusted', 'export', 'export', 'trusted', 'export']);
  expect(heard.map(([, , values]) => values.User)).toEqual(['export', 'export', 'export']);
});

test('changes are announced while process.nextTick is fake, as under jest', async () => {
  const { stdout } = await runNode(
    `const { connect, defineInterface } = require('libdbus');
    const bus = await connect('session');
    const Thing = defineInterface('a.b', { properties: { N: { type: 'u' } } });
    const service = bus.export('/a', Thing, { properties: { N: 0 } });
    await bus.subscribe({ member: 'PropertiesChanged' }, ({ body }) => {
      require('node:fs').writeSync(1, 'N is ' + body[1].N.value);
      process.exit();
    });
    process.nextTick = queueMicrotask = () => {};
    service.set('N', 1);`,
    { bus: await privateBus() },
  );
  expect(stdout).toBe('N is 1');
});
