// Announces a web server on the local network, and lists all that come and go until interrupted.
// Avahi withdraws the announcement when the program leaves the bus.
//   npx tsx examples/avahi-service.mts
import { connect } from 'libdbus';
import { EntryGroup, NAME, PATH, Server2, ServiceBrowser } from 'libdbus/interfaces/avahi';

const TYPE = '_http._tcp';
const ANY = -1; // network interface, or IP version

const bus = await connect('system');
const avahi = bus.proxy(Server2, NAME, PATH).methods;

const group = bus.proxy(EntryGroup, NAME, await avahi.EntryGroupNew()).methods;
await group.AddService(ANY, ANY, 0, 'Example', TYPE, '', '', 8080, [Buffer.from('path=/status')]);
await group.Commit();

// A prepared browser says nothing until `Start`, so there is time to subscribe.
const path = await avahi.ServiceBrowserPrepare(ANY, ANY, TYPE, '', 0);
const browser = bus.proxy(ServiceBrowser, NAME, path);
await browser.on('ItemRemove', (_link, _protocol, name) => console.log(`Lost ${name}`));
const items = await browser.on('ItemNew', { untilOwnerLeaves: true });
await browser.methods.Start();

for await (const [link, protocol, name, type, domain] of items) {
  avahi.ResolveService(link, protocol, name, type, domain, ANY, 0).then(
    ([, , , , , host, , address, port, txt]) => {
      const notes = txt.map((bytes) => Buffer.from(bytes).toString());
      console.log(`Found ${name} at ${host} (${address}), port ${port} [${notes}]`);
    },
    (error: Error) => console.log(`Found ${name}, but not its address: ${error.message}`),
  );
}
