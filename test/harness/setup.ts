import { afterAll } from 'vitest';
import { cleanUpFile } from './clean-up.js';

// No test, and no program that a test starts, may reach the machine's own buses.
const nowhere = 'unix:path=/nonexistent/libdbus-tests';
process.env.DBUS_SESSION_BUS_ADDRESS = nowhere;
process.env.DBUS_SYSTEM_BUS_ADDRESS = nowhere;
delete process.env.DBUS_STARTER_ADDRESS;
delete process.env.DBUS_STARTER_BUS_TYPE;
delete process.env.XDG_RUNTIME_DIR;

afterAll(cleanUpFile);
