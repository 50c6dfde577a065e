// The least that a program needs for a live view when its library has none. It checks neither the
// sender nor the signature, and does not follow added objects or a change of owner.
const { OBJECT_MANAGER, PROPERTIES, SERVICE } = require('./names.cjs');

const DAEMON = 'org.freedesktop.DBus';
const RULE = `type='signal',sender='${SERVICE}',interface='${PROPERTIES}',member='PropertiesChanged'`;

exports.watchTree = async (listener, { messages, call, entriesOf, valueOf }) => {
  const daemon = { destination: DAEMON, path: '/org/freedesktop/DBus', interface: DAEMON };
  const match = (member) => call({ ...daemon, member, signature: 's', body: [RULE] });
  const objects = {};

  function assign(values, variants) {
    for (const [name, variant] of entriesOf(variants)) values[name] = valueOf(variant);
    return values;
  }

  function onMessage({ member, path, body }) {
    const values = member === 'PropertiesChanged' && objects[path]?.[body[0]];
    if (!values) return;
    assign(values, body[1]);
    for (const name of body[2]) delete values[name];
    listener(path);
  }

  await match('AddMatch');
  const manager = { destination: SERVICE, path: '/', interface: OBJECT_MANAGER };
  const tree = await call({ ...manager, member: 'GetManagedObjects' });
  for (const [path, interfaces] of entriesOf(tree)) {
    objects[path] = {};
    for (const [name, each] of entriesOf(interfaces)) objects[path][name] = assign({}, each);
  }
  messages.on('message', onMessage);
  return {
    objects,
    close() {
      messages.off('message', onMessage);
      return match('RemoveMatch');
    },
  };
};
