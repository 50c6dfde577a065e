// systemd 257: the system's manager on the system bus, and the user's on the session bus.
export * from './systemd/manager.js';
export * from './systemd/unit.js';
export * from './systemd/unit-types.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.systemd1';
/** The path of its main object. */
export const PATH = '/org/freedesktop/systemd1';
