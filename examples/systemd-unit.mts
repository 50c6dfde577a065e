// Runs a command as a transient unit of your own systemd, and waits until it has ended:
//   systemd-unit.mts /bin/sleep 2
import { connect, escapePathElement, Variant } from 'libdbus';
import { Manager, NAME, PATH, Service, Unit } from 'libdbus/interfaces/systemd';

const command = process.argv.slice(2);
if (!command[0]) throw new Error('Give a command, by its full path');
const name = 'example-task.service';
const path = `${PATH}/unit/${escapePathElement(name)}`;

await using bus = await connect('session');
const systemd = bus.proxy(Manager, NAME, PATH);

// Subscribing comes first: the job may be over before the call returns.
await systemd.methods.Subscribe();
const finishedJobs = await systemd.on('JobRemoved', { untilOwnerLeaves: true });
const job = await systemd.methods.StartTransientUnit(
  name,
  'fail',
  [
    ['Type', 'exec'],
    ['ExecStart', new Variant('a(sasb)', [[command[0], command, false]])],
    // systemd keeps the ended unit for as long as we are connected, and no longer.
    ['AddRef', true],
    ['CollectMode', 'inactive-or-failed'],
  ],
  [],
);
for await (const [, finished, , result] of finishedJobs) {
  if (finished !== job) continue;
  console.log(`Start job: ${result}`);
  break;
}

// If systemd leaves, the view empties, which ends the wait too.
const unit = await bus.proxy(Unit, NAME, path).watch();
await unit.until(({ ActiveState }) => ActiveState !== 'active' && ActiveState !== 'deactivating');
const status = await bus.proxy(Service, NAME, path).get('ExecMainStatus');
console.log(`${name} is ${unit.values.ActiveState}, with exit status ${status}`);
