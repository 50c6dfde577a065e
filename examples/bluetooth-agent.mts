// The default pairing agent, for a device with a display and a yes and a no button: here, the
// terminal. It registers again when bluetoothd restarts, and ends with its input.
import { once } from 'node:events';
import { createInterface } from 'node:readline/promises';
import { connect, DBusError, partial } from 'libdbus';
import { Agent, AgentManager, Device, NAME, PATH } from 'libdbus/interfaces/bluez';

const AGENT = '/com/example/agent';

await using bus = await connect('system', { reconnect: true });
const bluez = await bus.watchObjects(NAME, PATH);
const terminal = createInterface(process.stdin, process.stdout);

const nameOf = (device: string) => bluez.get(device, Device)?.Alias ?? device;
const digitsOf = (passkey: number) => String(passkey).padStart(6, '0');

// BlueZ asks one question at a time. To return is to agree, and to throw is to refuse.
let asking: AbortController | undefined;
async function ask(question: string): Promise<void> {
  asking = new AbortController();
  const answer = await terminal
    .question(`${question} [y/N] `, { signal: asking.signal })
    .catch(() => 'n');
  if (answer !== 'y') throw new DBusError('org.bluez.Error.Rejected', 'The user did not agree');
}

bus.export(AGENT, partial(Agent), {
  methods: {
    RequestConfirmation: (device, passkey) =>
      ask(`Does ${nameOf(device)} show ${digitsOf(passkey)}?`),
    RequestAuthorization: (device) => ask(`Pair with ${nameOf(device)}?`),
    AuthorizeService: (device, uuid) => ask(`Let ${nameOf(device)} use ${uuid}?`),
    DisplayPasskey: (device, passkey) =>
      console.log(`Type ${digitsOf(passkey)} on ${nameOf(device)}`),
    DisplayPinCode: (device, pin) => console.log(`Type ${pin} on ${nameOf(device)}`),
    Cancel: () => asking?.abort(),
    Release() {},
  },
  // Nobody but bluetoothd may put a question to the user.
  authorize: ({ sender }) => sender === bluez.owner,
});

bluez.of(AgentManager).track(
  () => true,
  async (path, _values, ended) => {
    ended.addEventListener('abort', () => asking?.abort());
    const manager = bus.proxy(AgentManager, NAME, path);
    await manager.methods.RegisterAgent(AGENT, 'DisplayYesNo');
    await manager.methods.RequestDefaultAgent(AGENT);
    console.log('Ready to pair');
  },
);
await once(terminal, 'close');
