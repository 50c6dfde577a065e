// Prints this connection's unique name, and the daemon's introspection XML twice: once from a
// blocking call and once from a promise.
//   npx tsx examples/introspect.mts
import { Connection, Message } from 'libdbus';

using connection = await Connection.open('session');
console.log(connection.uniqueName);

const introspect = () =>
  Message.methodCall(
    'org.freedesktop.DBus',
    '/org/freedesktop/DBus',
    'org.freedesktop.DBus.Introspectable',
    'Introspect',
  );

using blockingReply = connection.sendWithReplyAndBlock(introspect(), 1000);
console.log(blockingReply.read('s')[0]);

using awaitedReply = await connection.sendWithReply(introspect(), 1000);
console.log(awaitedReply.read('s')[0]);
