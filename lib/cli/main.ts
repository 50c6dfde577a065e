import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from './command.js';
import { build } from './commands/build.js';
import { call } from './commands/call.js';
import { emit } from './commands/emit.js';
import { get } from './commands/get.js';
import { introspect } from './commands/introspect.js';
import { list } from './commands/list.js';
import { monitor } from './commands/monitor.js';
import { set } from './commands/set.js';
import { types } from './commands/types.js';
import { wait } from './commands/wait.js';
import { explain, UsageError } from './errors.js';
import { print, printError } from './output.js';

const COMMANDS = new Map<string, Command>(
  Object.entries({ types, list, introspect, call, get, set, emit, wait, monitor, build }),
);

const HELP = `Usage: libdbus COMMAND [OPTION...] [ARGUMENT...]

Explore D-Bus services, and turn their interfaces into TypeScript.

Commands:
${[...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(12)}${summary}`).join('\n')}

Options:
  -h, --help     Show this text, or after a command, its own
  -V, --version  Show the version

Examples:
  libdbus list --system
  libdbus introspect --system org.freedesktop.UPower
  libdbus types --system --dest org.freedesktop.UPower --recursive --out upower.ts

The exit code is 0 for success, 1 for a failure and 2 for a wrong command line.`;

function version(): string {
  const manifest = readFileSync(join(__dirname, '../../package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

async function main([name, ...args]: string[]): Promise<void> {
  if (name === '--version' || name === '-V') return print(version());
  if (name === '--help' || name === '-h') return print(HELP);
  if (name === 'help') return main([...args.slice(0, 1), '--help']);
  const command = COMMANDS.get(name ?? '');
  if (command) return command.run(args);
  const names = [...COMMANDS.keys()].join(', ');
  if (name === undefined || name.startsWith('-')) {
    throw new UsageError(`a command must come first: ${names}`);
  }
  throw new UsageError(`unknown command "${name}"; the commands are ${names}`);
}

function fail(error: unknown): void {
  printError(explain(error));
  process.exitCode = error instanceof UsageError ? 2 : 1;
  if (!(error instanceof UsageError)) return;
  const name = process.argv[2] ?? '';
  process.stderr.write(`Try "libdbus ${COMMANDS.has(name) ? `${name} ` : ''}--help".\n`);
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has seen enough, which is no failure.
  if (error.code !== 'EPIPE') fail(error);
  process.exit();
});
// There is nowhere left to say that standard error is gone.
process.stderr.on('error', () => {});
process.on('uncaughtException', (error) => {
  fail(error);
  process.exit();
});

main(process.argv.slice(2)).catch(fail);
