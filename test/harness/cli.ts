import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import {
  output,
  projectRoot,
  RawPeer,
  run,
  start,
  temporaryFolder,
  type Addressed,
  type ProgramOptions,
  type RawMessage,
} from './index.js';

export const MAIN = join(projectRoot, 'dist/cli/main.js');
export const DAEMON = ['org.freedesktop.DBus', '/org/freedesktop/DBus'];

/** Any character that a terminal would act on, other than a line feed or a tab. */
export const CONTROL = /[^\P{Cc}\n\t]|\p{Bidi_Control}/u;
export const HOSTILE = '\x1b[2J\x07\r\u009b31m\u202e';

export const libdbus = (args: string[], options?: ProgramOptions) =>
  run(process.execPath, [MAIN, ...args], options);

export const startLibdbus = (args: string[], options?: ProgramOptions) =>
  start(process.execPath, [MAIN, ...args], options);

/** The standard output of a run that must succeed without a warning. */
export async function succeed(args: string[], options?: ProgramOptions): Promise<string> {
  const { code, stdout, stderr } = await libdbus(args, options);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout;
}

/** Runs the command with a terminal for both its outputs. */
export function onTerminal(args: string[], options: ProgramOptions) {
  const script = 'import pty, sys; pty.spawn(sys.argv[1:])';
  const env = { TERM: 'xterm', NO_COLOR: undefined, ...options.env };
  return start('/usr/bin/python3', ['-c', script, process.execPath, MAIN, ...args], {
    ...options,
    env,
  });
}

/** Compiles files under `strict` in a project that has the package installed, and runs `main.ts`. */
export async function compileAndRun(files: Record<string, string>, bus?: Addressed) {
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(projectRoot, join(cwd, 'node_modules/libdbus'));
  symlinkSync(join(projectRoot, 'node_modules/@types'), join(cwd, 'node_modules/@types'));
  const compilerOptions = {
    strict: true,
    declaration: true,
    stripInternal: true,
    skipLibCheck: true,
    module: 'nodenext',
    target: 'es2022',
    lib: ['es2022'],
    types: ['node'],
  };
  const settings = {
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  };
  for (const [name, text] of Object.entries({ ...settings, ...files })) {
    writeFileSync(join(cwd, name), text);
  }
  await output(process.execPath, [join(projectRoot, 'node_modules/typescript/bin/tsc')], { cwd });
  return output(process.execPath, ['main.js'], { cwd, bus });
}

export const FAKE = 'com.example.Fake';
export const reply = (signature: string, ...body: unknown[]): RawMessage => ({ signature, body });
export const refusal = (name: string, text: string): RawMessage => ({
  type: 'error',
  errorName: `org.freedesktop.DBus.Error.${name}`,
  ...reply('s', text),
});

/** A service that says whatever `answer` gives, and nothing for `undefined`. Gives the calls it got. */
export async function startFake(
  bus: Addressed,
  answer: (call: RawMessage) => RawMessage | undefined,
): Promise<RawMessage[]> {
  const peer = await RawPeer.connect(bus);
  await peer.requestName(FAKE);
  const calls: RawMessage[] = [];
  peer.socket.on('data', () => {
    for (const call of peer.received.splice(0).filter(({ type }) => type === 'method_call')) {
      calls.push(call);
      const message = answer(call);
      if (message) peer.reply(call, message);
    }
  });
  return calls;
}
