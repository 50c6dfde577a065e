import { connect, defineInterface, Variant } from 'libdbus';
import { Manager, NAME as SYSTEMD, PATH } from 'libdbus/interfaces/systemd';
import { expect, test } from 'vitest';
import { projectRoot, waitForName, waitForNameGone } from '../harness/index.js';
import { startSystemd } from './rigs.js';

const [NAME, UNIT] = ['com.example.Leaving', 'leaving.service'];
const spec = { methods: { Leave: { out: 's' } } } as const;

test('systemd sends SIGTERM when a drain gives up the name, and the call is still answered', async () => {
  const { bus: daemon } = await startSystemd(UNIT);
  const source = `
    const { connect, defineInterface } = require(${JSON.stringify(projectRoot)});
    const signalled = new Promise((resolve) => process.on('SIGTERM', resolve));
    connect(${JSON.stringify(daemon.address)}).then((bus) => {
      const Leave = () => (void bus.close({ drain: true, timeout: 30000 }), signalled);
      bus.export('/', defineInterface('${NAME}', ${JSON.stringify(spec)}), { methods: { Leave } });
      return bus.requestName('${NAME}');
    });`;
  const command = [process.execPath, '--eval', source];

  await using bus = await connect(daemon.address);
  await bus.proxy(Manager, SYSTEMD, PATH).methods.StartTransientUnit(
    UNIT,
    'fail',
    [
      ['Type', 'dbus'],
      ['BusName', NAME],
      ['KillMode', 'mixed'],
      ['ExecStart', new Variant('a(sasb)', [[command[0], command, false]])],
    ],
    [],
  );
  await waitForName(daemon, NAME);
  expect(await bus.proxy(defineInterface(NAME, spec), NAME, '/').methods.Leave()).toBe('SIGTERM');
  await waitForNameGone(daemon, NAME);
});
