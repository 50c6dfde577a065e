// Runs a command as a transient unit of your own systemd, and waits until it has ended:
//   npx tsx examples/systemd-unit.mts /bin/sleep 2
import { connect, defineDict, escapePathElement } from 'libdbus';
import { Manager, NAME, PATH, Service, Unit } from 'libdbus/interfaces/systemd';

const command = process.argv.slice(2);
if (!command[0]) throw new Error('Give a command, by its full path');
const name = 'example-task.service';
const path = `${PATH}/unit/${escapePathElement(name)}`;

// The D-Bus types of the unit's settings. Each command is [program, arguments, may fail].
const Settings = defineDict({ Type: 's', ExecStart: 'a(sasb)', AddRef: 'b', CollectMode: 's' });
const settings = Settings.pack({
  Type: 'exec',
  ExecStart: [[command[0], command, false]],
  // systemd keeps the ended unit for as long as we are connected, and no longer.
  AddRef: true,
  CollectMode: 'inactive-or-failed',
});

await using bus = await connect('session');
const systemd = bus.proxy(Manager, NAME, PATH);
await systemd.methods.Subscribe();

// `once` subscribes before it runs `after`: the job may be over before the call returns.
const [, , , result] = await systemd.once('JobRemoved', {
  after: () => systemd.methods.StartTransientUnit(name, 'fail', Object.entries(settings), []),
  where: ([, removed], job) => removed === job,
});
console.log(`Start job: ${result}`);

// If systemd leaves, the view empties, which ends the wait too.
const unit = await bus.proxy(Unit, NAME, path).watch();
await unit.until(({ ActiveState }) => ActiveState !== 'active' && ActiveState !== 'deactivating');
const status = await bus.proxy(Service, NAME, path).get('ExecMainStatus');
console.log(`${name} is ${unit.values.ActiveState}, with exit status ${status}`);
