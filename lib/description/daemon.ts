import { defineInterface } from './define.js';
import { lazily } from './standard.js';

export const daemonInterface = lazily(() =>
  defineInterface('org.freedesktop.DBus', {
    methods: {
      RequestName: { in: 'su', out: 'u', inNames: ['name', 'flags'] },
      ReleaseName: { in: 's', out: 'u', inNames: ['name'] },
      ListQueuedOwners: { in: 's', out: 'as', inNames: ['name'] },
      ListNames: { out: 'as' },
      ListActivatableNames: { out: 'as' },
      NameHasOwner: { in: 's', out: 'b', inNames: ['name'] },
      StartServiceByName: { in: 'su', out: 'u', inNames: ['name', 'flags'] },
      UpdateActivationEnvironment: { in: 'a{ss}', inNames: ['environment'] },
      GetNameOwner: { in: 's', out: 's', inNames: ['name'] },
      GetConnectionUnixUser: { in: 's', out: 'u', inNames: ['name'] },
      GetConnectionUnixProcessID: { in: 's', out: 'u', inNames: ['name'] },
      GetConnectionCredentials: { in: 's', out: 'a{sv}', inNames: ['name'] },
      GetAdtAuditSessionData: { in: 's', out: 'ay', inNames: ['name'] },
      GetConnectionSELinuxSecurityContext: { in: 's', out: 'ay', inNames: ['name'] },
      AddMatch: { in: 's', inNames: ['rule'] },
      RemoveMatch: { in: 's', inNames: ['rule'] },
      GetId: { out: 's' },
      ReloadConfig: {},
    },
    signals: {
      NameOwnerChanged: { args: 'sss', argNames: ['name', 'old_owner', 'new_owner'] },
      NameLost: { args: 's', argNames: ['name'] },
      NameAcquired: { args: 's', argNames: ['name'] },
      ActivatableServicesChanged: {},
    },
    properties: {
      Features: { type: 'as', emitsChanged: 'const' },
      Interfaces: { type: 'as', emitsChanged: 'const' },
    },
  }),
);

/** The description of `org.freedesktop.DBus`, which `bus.daemon` is a proxy of. */
export type DaemonInterface = ReturnType<typeof daemonInterface>;
