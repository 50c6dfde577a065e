// Sends the same nested arguments twice, built in two ways, to
//   dbus-test-tool echo --name=com.example.Echo
import { Connection, Message, Variant } from 'libdbus';

const newCall = () =>
  Message.methodCall('com.example.Echo', '/com/example/Echo', 'com.example.Echo', 'Test');

// All at once. The compiler checks the values against the signatures.
using appended = newCall().append(
  'sussasaqa{uv}',
  'first',
  42,
  'second',
  'third',
  ['red', 'green'],
  [1, 65535],
  new Map([
    [1, new Variant('a(uivu)', [[10, -11, new Variant('(sb)', ['on', true]), 12]])],
    [2, new Variant('a(uivu)', [[20, -21, new Variant('(sb)', ['off', false]), 22]])],
  ]),
);

// Step by step, as with libdbus's iterators.
using written = newCall();
const writer = written.writer().append('suss', 'first', 42, 'second', 'third');
writer.openArray('s').append('s', 'red').append('s', 'green').close();
writer.openArray('q').append('q', 1).append('q', 65535).close();
writer.openArray('{uv}');
for (const key of [1, 2]) {
  const isOn = key === 1;
  // prettier-ignore
  writer
    .openDictEntry().append('u', key)
      .openVariant('a(uivu)').openArray('(uivu)')
        .openStruct().append('ui', key * 10, -(key * 10 + 1))
          .openVariant('(sb)').openStruct().append('sb', isOn ? 'on' : 'off', isOn).close().close()
          .append('u', key * 10 + 2)
        .close()
      .close().close()
    .close();
}
writer.close();

using connection = await Connection.open('session');
for (const message of [appended, written]) {
  using reply = await connection.sendWithReply(message, 1000);
  console.log(`Sent ${message.signature}, got a ${reply.type}`);
}
