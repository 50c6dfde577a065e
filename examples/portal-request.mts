// Asks the user for a file through the desktop portal, which also works inside a Flatpak.
//   npx tsx examples/portal-request.mts [LABEL OF THE BUTTON]
import { connect } from 'libdbus';
import * as portal from 'libdbus/interfaces/portal';

await using bus = await connect('session');
const chooser = bus.proxy(portal.FileChooser, portal.NAME, portal.PATH);
const options = portal.OpenFileOptions.pack({ accept_label: process.argv[2] });

// The call returns the path of a new request. The answer is a signal from there, and may come first.
const rule = { sender: portal.NAME, pathNamespace: `${portal.PATH}/request` };
const response = await bus.onceSignal(portal.Request, 'Response', rule, {
  after: () => chooser.methods.OpenFile('', 'Choose a file', options),
  where: (signal, request) => signal.path === request,
});

const [code, results] = response.body;
const { uris = [] } = portal.FileChooserResults.unpack(results);
console.log(code === 0 ? `Chosen: ${uris.join(' ')}` : 'Cancelled');
