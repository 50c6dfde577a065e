// The standard interfaces of the D-Bus specification, which any service may have, on any bus.
import { describe } from './notation/describe.js';

/** `org.freedesktop.DBus.Properties`: on each object that has properties. */
export const Properties = describe('org.freedesktop.DBus.Properties', {
  methods: {
    Get: 'interface_name: s, property_name: s -> value: v',
    GetAll: 'interface_name: s -> properties: a{sv}',
    Set: 'interface_name: s, property_name: s, value: v',
  },
  signals: {
    PropertiesChanged: 'interface_name: s, changed_properties: a{sv}, invalidated_properties: as',
  },
});

/** `org.freedesktop.DBus.ObjectManager`: on an object that lists those below it. */
export const ObjectManager = describe('org.freedesktop.DBus.ObjectManager', {
  methods: { GetManagedObjects: '-> objects: a{oa{sa{sv}}}' },
  signals: {
    InterfacesAdded: 'object_path: o, interfaces_and_properties: a{sa{sv}}',
    InterfacesRemoved: 'object_path: o, interfaces: as',
  },
});

/** `org.freedesktop.DBus.Introspectable`: on nearly every object. */
export const Introspectable = describe('org.freedesktop.DBus.Introspectable', {
  methods: { Introspect: '-> xml_data: s' },
});

/** `org.freedesktop.DBus.Peer`: at every path of every connection. */
export const Peer = describe('org.freedesktop.DBus.Peer', {
  methods: { Ping: '', GetMachineId: '-> machine_uuid: s' },
});
