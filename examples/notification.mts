// Shows a desktop notification with two actions, and prints which one is taken.
//   npx tsx examples/notification.mts
import { connect } from 'libdbus';
import { Hints, NAME, Notifications, PATH } from 'libdbus/interfaces/notifications';

await using bus = await connect('session');
const desktop = bus.proxy(Notifications, NAME, PATH);

// Subscribing comes first, so that even an instant answer is heard. One iterator for both signals
// keeps them in order: an action is followed by a close.
const answers = await desktop.signals(['ActionInvoked', 'NotificationClosed'], {
  untilOwnerLeaves: true,
});

// A click on the notification itself takes the action `default`.
const actions = ['default', 'Restart now', 'later', 'Later'];
const hints = Hints.pack({ urgency: 2 }); // critical
const [app, replaces, icon, expiry] = ['Updater', 0, 'system-software-update', 0];
const [title, text] = ['Update ready', 'Restart to apply it.'];
const id = await desktop.methods.Notify(app, replaces, icon, title, text, actions, hints, expiry);
console.log(`Showing notification ${id}`);

for await (const { member, body } of answers) {
  // They may tell of other programs' notifications too.
  if (body[0] !== id) continue;
  console.log(member === 'ActionInvoked' ? `Action: ${body[1]}` : 'Dismissed');
  break;
}
