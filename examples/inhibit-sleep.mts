// Keeps the machine awake for a while. The lock is a descriptor, and closing it ends the lock.
//   npx tsx examples/inhibit-sleep.mts
import { createInterface } from 'node:readline/promises';
import { connect } from 'libdbus';
import { Manager, NAME, PATH } from 'libdbus/interfaces/login';

await using bus = await connect('system');
const logind = bus.proxy(Manager, NAME, PATH);
const terminal = createInterface(process.stdin, process.stdout);

const lock = await logind.methods.Inhibit('sleep', 'Backup', 'Copying files', 'block');
await terminal.question('Sleep is blocked. Press Enter to allow it.');
lock.close();

await terminal.question('Sleep is allowed. Press Enter to quit.');
terminal.close();
