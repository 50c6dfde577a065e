// Stores an account's password in GNOME Keyring, or finds it there, through the Secret Service.
// If the keyring is locked, the desktop asks you to unlock it.
//   printf 'open sesame' | npx tsx examples/keyring.mts store alice
//   npx tsx examples/keyring.mts find alice
import { buffer } from 'node:stream/consumers';
import { connect, defineDict } from 'libdbus';
import { Collection, Item, NAME, PATH, Prompt, Service } from 'libdbus/interfaces/secrets';

const [action, account] = process.argv.slice(2);
if (!account || (action !== 'store' && action !== 'find')) {
  throw new Error('Give "store" or "find", and an account');
}
const NONE = '/'; // in place of an object's path
const LABEL = 'org.freedesktop.Secret.Item.Label';
const ATTRIBUTES = 'org.freedesktop.Secret.Item.Attributes';
const ItemProperties = defineDict({ [LABEL]: 's', [ATTRIBUTES]: 'a{ss}' });
// An item is found by its attributes, which are not secret.
const attributes = { application: 'com.example.Keyring', account };

await using bus = await connect('session');
const service = bus.proxy(Service, NAME, PATH).methods;
const keyringPath = await service.ReadAlias('default');
if (keyringPath === NONE) throw new Error('There is no default keyring');
const keyring = bus.proxy(Collection, NAME, keyringPath).methods;

// A call that needs the user returns a prompt. `Prompt` opens its dialog, and a signal is the answer.
async function askUser(promptPath: string) {
  if (promptPath === NONE) return;
  const prompt = bus.proxy(Prompt, NAME, promptPath);
  const [dismissed] = await prompt.once('Completed', { after: () => prompt.methods.Prompt('') });
  if (dismissed) throw new Error('The prompt was dismissed');
}
const [, unlockPrompt] = await service.Unlock([keyringPath]);
await askUser(unlockPrompt);

// In a `plain` session, secrets cross the bus unencrypted.
const [, session] = await service.OpenSession('plain', '');
if (action === 'store') {
  const properties = ItemProperties.pack({ [LABEL]: account, [ATTRIBUTES]: attributes });
  const secret = [session, [], await buffer(process.stdin), 'text/plain'] as const;
  const [, storePrompt] = await keyring.CreateItem(properties, secret, /* replace */ true);
  await askUser(storePrompt);
} else {
  const [itemPath] = await keyring.SearchItems(attributes);
  if (!itemPath) throw new Error(`There is no password for ${account}`);
  const [, , password] = await bus.proxy(Item, NAME, itemPath).methods.GetSecret(session);
  console.log(Buffer.from(password).toString());
}
