export const DAEMON_NAME = 'org.freedesktop.DBus';
export const DAEMON_PATH = '/org/freedesktop/DBus';
export const LOCAL_INTERFACE = 'org.freedesktop.DBus.Local';
export const LOCAL_PATH = '/org/freedesktop/DBus/Local';
export const PEER_INTERFACE = 'org.freedesktop.DBus.Peer';
export const INTROSPECTABLE_INTERFACE = 'org.freedesktop.DBus.Introspectable';
export const PROPERTIES_INTERFACE = 'org.freedesktop.DBus.Properties';
export const OBJECT_MANAGER_INTERFACE = 'org.freedesktop.DBus.ObjectManager';

/** The interfaces that nearly every object has, and that a `Bus` calls and answers by itself. */
export const UBIQUITOUS_INTERFACES = [
  INTROSPECTABLE_INTERFACE,
  PROPERTIES_INTERFACE,
  PEER_INTERFACE,
];

/** The bits of RequestName's second argument. */
export const NameFlag = { AllowReplacement: 1, ReplaceExisting: 2, DoNotQueue: 4 } as const;

/** True for a name that nobody else can ever own, so that it must be the sender of its messages. */
export function isFixedName(name: string): boolean {
  return name.charCodeAt(0) === 0x3a || name === DAEMON_NAME;
}
