import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { configFiles } from './config.js';
import { checkStartBusOptions, type StartBusOptions } from './options.js';
import { Supervisor } from './supervisor.js';

/**
 * A running private dbus-daemon. It does not keep the process alive, and does not outlive it. When
 * the process ends, even by `SIGKILL`, the daemon ends, the services that it started are killed,
 * and its temporary folder is removed.
 */
export interface TestBus {
  /** Where to connect. It has no `guid`, so it stays valid for a daemon that is started on it again. */
  readonly address: string;
  /** The daemon's process id, for a test that kills or freezes it. */
  readonly pid: number;
  /**
   * Ends the daemon and the services that it started, and resolves when it and its files are gone.
   * Calling it again is harmless.
   */
  stop(): Promise<void>;
  /** The same as `stop()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

const running = new Map<string, Supervisor>();

// Lets a service that runs as another user reach the socket. The bus's policy decides who connects.
const FOLDER_MODE = 0o711;

/**
 * Starts a private dbus-daemon, and resolves once it accepts connections.
 *
 * @example
 * import { connect } from 'libdbus';
 * import { startBus } from 'libdbus/testing';
 *
 * await using daemon = await startBus();
 * await using bus = await connect(daemon.address);
 * @throws An error with the code `ERR_DBUS_DAEMON_FAILED` and the daemon's own explanation, if it
 * cannot start.
 * @throws A `TypeError` for a wrong option.
 */
export async function startBus(options: StartBusOptions = {}): Promise<TestBus> {
  checkStartBusOptions(options);
  // An earlier bus must finish removing its socket before this one takes the same path.
  if (options.address) await running.get(options.address)?.stop();

  const folder = resolve(tmpdir(), `libdbus-${randomBytes(8).toString('hex')}`);
  // The daemon always listens here too: activated services need an address before it picks a port.
  const ownAddress = `unix:path=${escapeAddressValue(join(folder, 'socket'))}`;
  const addresses = options.address ? [ownAddress, options.address] : [ownAddress];
  const socketNeedingFolder = socketWithoutFolder(options.address);
  const files = configFiles(options, folder, addresses);

  // Started before any file exists, so that there is no moment at which a file could be left behind.
  const supervisor = new Supervisor(folder, socketNeedingFolder, {
    ...process.env,
    DBUS_SESSION_BUS_ADDRESS: ownAddress,
    DBUS_SYSTEM_BUS_ADDRESS: ownAddress,
    ...options.env,
  });
  const stop = () => supervisor.stop();
  try {
    await mkdir(folder, FOLDER_MODE);
    if (socketNeedingFolder) await mkdir(dirname(socketNeedingFolder), FOLDER_MODE);
    for (const [name, text] of files) await writeFile(join(folder, name), text, { mode: 0o600 });

    const listening = await supervisor.start();
    const address =
      listening.addresses
        .map((entry) => entry.replace(/,guid=[0-9a-f]+/, ''))
        .find((entry) => entry !== ownAddress) ?? ownAddress;
    running.set(address, supervisor);
    void supervisor.gone.then(() => {
      if (running.get(address) === supervisor) running.delete(address);
    });
    return { address, pid: listening.pid, stop, [Symbol.asyncDispose]: stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** The path in `address` if its folder is missing, as it is for the address of a stopped bus. */
function socketWithoutFolder(address = ''): string | undefined {
  const escaped = /^unix:path=([^,]+)/.exec(address)?.[1];
  if (!escaped) return undefined;
  const path = resolve(unescape(escaped));
  return existsSync(dirname(path)) ? undefined : path;
}

/** Escapes exactly as the daemon does, so that the result equals the address that it prints. */
function escapeAddressValue(value: string): string {
  return value.replace(/[^\w\-/.\\*]/gu, (char) =>
    Buffer.from(char).toString('hex').replace(/../g, '%$&'),
  );
}
