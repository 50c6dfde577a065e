import {
  INTROSPECTABLE_INTERFACE,
  OBJECT_MANAGER_INTERFACE,
  PEER_INTERFACE,
  PROPERTIES_INTERFACE,
} from '../values/standard-names.js';
import { defineInterface } from './define.js';

/** Calls `make` on first use and keeps the result, so that loading the package does no work. */
export function lazily<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

/** The interfaces of the specification that a service answers for the program. */
export const standardInterfaces = lazily(() => ({
  peer: defineInterface(PEER_INTERFACE, {
    methods: { Ping: {}, GetMachineId: { out: 's', outNames: ['machine_uuid'] } },
  }),
  introspectable: defineInterface(INTROSPECTABLE_INTERFACE, {
    methods: { Introspect: { out: 's', outNames: ['xml_data'] } },
  }),
  properties: defineInterface(PROPERTIES_INTERFACE, {
    methods: {
      Get: {
        in: 'ss',
        out: 'v',
        inNames: ['interface_name', 'property_name'],
        outNames: ['value'],
      },
      GetAll: { in: 's', out: 'a{sv}', inNames: ['interface_name'], outNames: ['properties'] },
      Set: { in: 'ssv', inNames: ['interface_name', 'property_name', 'value'] },
    },
    signals: {
      PropertiesChanged: {
        args: 'sa{sv}as',
        argNames: ['interface_name', 'changed_properties', 'invalidated_properties'],
      },
    },
  }),
  objectManager: defineInterface(OBJECT_MANAGER_INTERFACE, {
    methods: { GetManagedObjects: { out: 'a{oa{sa{sv}}}', outNames: ['objects'] } },
    signals: {
      InterfacesAdded: {
        args: 'oa{sa{sv}}',
        argNames: ['object_path', 'interfaces_and_properties'],
      },
      InterfacesRemoved: { args: 'oas', argNames: ['object_path', 'interfaces'] },
    },
  }),
}));
