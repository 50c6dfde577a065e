// The names that c/bus.h and c/payloads.h also have.
module.exports = {
  SERVICE: 'org.example.Bench',
  INTERFACE: 'org.example.Bench',
  PATH: '/org/example/Bench',
  EMITTER_PATH: '/org/example/Emitter',
  MANAGER_PATH: '/org/example',
  PROPERTIES: 'org.freedesktop.DBus.Properties',
  OBJECT_MANAGER: 'org.freedesktop.DBus.ObjectManager',
  DEVICE: 'org.example.Device1',
  TEXT: 'The quick brown fox',
  TREE: 'a{oa{sa{sv}}}',
  ITEMS: '/org/example/items',
  itemPath: (index) => `/org/example/items/${index}`,
  changeRule: (path) =>
    `type='signal',interface='org.freedesktop.DBus.Properties',member='PropertiesChanged',path='${path}'`,
};
