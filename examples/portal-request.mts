// Asks the user for a file through the desktop portal, which also works inside a Flatpak.
import { connect } from 'libdbus';
import { FileChooser, NAME, PATH, Request } from 'libdbus/interfaces/portal';

await using bus = await connect('session');

// The answer is a signal from an object that the call makes, and may come before the reply. So
// listen to all requests first, and pick ours out once its path is known.
const rule = { sender: NAME, pathNamespace: `${PATH}/request` };
const responses = await bus.onSignal(Request, 'Response', rule, { untilOwnerLeaves: true });

const chooser = bus.proxy(FileChooser, NAME, PATH);
const options = { accept_label: process.argv[2] }; // left out if undefined
const request = await chooser.methods.OpenFile('', 'Choose a file', options);

for await (const { path, body } of responses) {
  if (path !== request) continue;
  const [code, { uris }] = body;
  console.log(code === 0 ? `Chosen: ${uris?.read('as').join(' ')}` : 'Cancelled');
  break;
}
