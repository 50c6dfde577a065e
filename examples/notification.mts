// Shows a desktop notification with two buttons, and prints which one is pressed.
import { connect, defineInterface, Variant } from 'libdbus';

const Notifications = defineInterface('org.freedesktop.Notifications', {
  methods: { Notify: { in: 'susssasa{sv}i', out: 'u' } },
  signals: { ActionInvoked: { args: 'us' }, NotificationClosed: { args: 'uu' } },
});

const bus = await connect('session');
const desktop = bus.proxy(Notifications, Notifications.name, '/org/freedesktop/Notifications');

const ours = new Set<number>();
async function finish(id: number, outcome: string) {
  // These signals tell of other programs' notifications too.
  if (!ours.has(id)) return;
  console.log(outcome);
  await bus.close();
}

// Subscribing comes first, so that even an instant answer is heard.
await desktop.on('ActionInvoked', (id, action) => finish(id, `Pressed: ${action}`));
await desktop.on('NotificationClosed', (id) => finish(id, 'Dismissed'));

const buttons = ['restart', 'Restart now', 'later', 'Later'];
const hints = { urgency: new Variant('y', 2) };
const [app, replaces, icon, expiry] = ['Updater', 0, 'system-software-update', 0];
const [title, text] = ['Update ready', 'Restart to apply it.'];
const id = await desktop.methods.Notify(app, replaces, icon, title, text, buttons, hints, expiry);
ours.add(id);
console.log(`Showing notification ${id}`);
