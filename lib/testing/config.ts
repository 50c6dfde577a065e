import { join, resolve } from 'node:path';
import type { BusLimits, StartBusOptions } from './options.js';

const SESSION_POLICY = `
  <allow own="*"/>
  <allow eavesdrop="true"/>
  <allow eavesdrop="true" send_destination="*"/>`;

// Monitoring and Debug.Stats are for root on a real system bus. Here the test stands in for root.
const SYSTEM_POLICY = `
  <allow user="*"/>
  <deny own="*"/>
  <deny send_type="method_call"/>
  <allow send_type="signal"/>
  <allow send_type="method_return" send_requested_reply="true"/>
  <allow send_type="error" send_requested_reply="true"/>
  <allow receive_sender="*"/>
  <allow send_destination="org.freedesktop.DBus" send_interface="org.freedesktop.DBus"/>
  ${['Introspectable', 'Properties', 'Monitoring', 'Debug.Stats']
    .map(
      (name) =>
        `<allow send_destination="org.freedesktop.DBus" send_interface="org.freedesktop.DBus.${name}"/>`,
    )
    .join('\n  ')}
  <deny send_destination="org.freedesktop.DBus" send_interface="org.freedesktop.DBus"
        send_member="UpdateActivationEnvironment"/>`;

// The system bus's limits are the daemon's built-in ones. A session bus raises them to these.
const SESSION_LIMITS: BusLimits = {
  auth_timeout: 240_000,
  max_completed_connections: 100_000,
  max_connections_per_user: 100_000,
  max_incoming_bytes: 1_000_000_000,
  max_incoming_unix_fds: 250_000_000,
  max_incomplete_connections: 10_000,
  max_match_rules_per_connection: 50_000,
  max_message_size: 1_000_000_000,
  max_names_per_connection: 50_000,
  max_outgoing_bytes: 1_000_000_000,
  max_outgoing_unix_fds: 250_000_000,
  max_pending_service_starts: 10_000,
  max_replies_per_connection: 50_000,
  service_start_timeout: 120_000,
};

export const CONFIG_FILE = 'bus.conf';
const POLICY_FILE = 'policy.conf';

/** The daemon's configuration, as the text of each file to write into `folder`. */
export function configFiles(
  options: StartBusOptions,
  folder: string,
  addresses: readonly string[],
): Map<string, string> {
  const { type = 'session', auth = ['EXTERNAL'], serviceDirs = [], policy = '' } = options;
  // Of two elements for one limit, the daemon takes the later.
  const limits = [type === 'session' ? SESSION_LIMITS : {}, options.limits ?? {}]
    .flatMap((set) => Object.entries<number | undefined>(set))
    .filter(([, value]) => value !== undefined);
  const config = [
    element('type', type),
    ...addresses.map((address) => element('listen', address)),
    ...auth.map((mechanism) => element('auth', mechanism)),
    ...(auth.includes('ANONYMOUS') ? ['<allow_anonymous/>'] : []),
    ...[folder, ...serviceDirs].map((dir) => element('servicedir', resolve(dir))),
    `<policy context="default">${type === 'session' ? SESSION_POLICY : SYSTEM_POLICY}\n</policy>`,
    // A file of its own, so that the line numbers in an error are those of the caller's text.
    element('include', join(folder, POLICY_FILE)),
    ...limits.map(([name, value]) => `<limit name="${name}">${value}</limit>`),
  ];
  const files = new Map([
    [CONFIG_FILE, `<busconfig>\n${config.join('\n')}\n</busconfig>\n`],
    [POLICY_FILE, /<busconfig[\s>]/.test(policy) ? policy : `<busconfig>${policy}</busconfig>`],
  ]);
  for (const [name, command] of Object.entries(options.services ?? {})) {
    files.set(`${name}.service`, `[D-BUS Service]\nName=${name}\nExec=${execLine(command)}\n`);
  }
  return files;
}

function element(name: string, text: string): string {
  return `<${name}>${text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`)}</${name}>`;
}

/** The daemon unescapes the line as a desktop file value, and then splits it as a shell would. */
function execLine(command: string | readonly string[]): string {
  const line = commandWords(command)
    .map((word) => `'${word.replaceAll("'", `'\\''`)}'`)
    .join(' ');
  return line.replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
}

function commandWords(command: string | readonly string[]): readonly string[] {
  if (typeof command === 'string') return ['/bin/sh', '-c', command];
  // The daemon does not search PATH.
  return command[0]?.includes('/') ? command : ['/bin/sh', '-c', 'exec "$@"', 'sh', ...command];
}
