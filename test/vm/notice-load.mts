// Keeps the system-service example busy until SIGTERM. Prints a line for each call that it makes.
import { connect } from 'libdbus';

const NAME = 'com.example.Notice';
const target = { destination: NAME, path: '/com/example/Notice', timeout: 150_000 };

const bus = await connect('system');
let stopping = false;
process.on('SIGTERM', () => (stopping = true));

async function repeat(label: string, call: (round: number) => Promise<unknown>) {
  for (let round = 0; !stopping; round++) {
    await call(round).then(
      () => console.log(`${label} ${round}`),
      (error: unknown) => console.log(`lost ${label} ${round}: ${String(error)}`),
    );
  }
}

const post = (text: string) =>
  bus.call({ ...target, interface: NAME, member: 'Post', signature: 's', body: [text] });
const read = () =>
  bus.call({
    ...target,
    interface: 'org.freedesktop.DBus.Properties',
    member: 'Get',
    signature: 'ss',
    body: [NAME, 'Text'],
  });

// A post waits for polkit, so one is nearly always running when the service is told to stop.
await Promise.all([
  repeat('posted', (round) => post(`notice ${round}`)),
  repeat('read', read),
  repeat('read', read),
]);
await bus.close();
