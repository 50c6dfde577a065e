import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { CONFIG_FILE } from './config.js';

const START_SECONDS = 30;

// Node cannot clean up after SIGKILL, so a shell does it. The shell's input ends when this process
// closes it or dies. Its first line says that the configuration has been written.
// The shell also keeps the deadline, out of the reach of fake timers.
// The daemon logs to a file: a pipe could fill and stall it while this thread is in a blocking call.
const SCRIPT = `
folder=$1 socket=$2 tools=$PATH:/usr/bin:/bin
if read -r line; then
  exec 3<&0
  dbus-daemon --nofork --config-file="$folder/${CONFIG_FILE}" --print-address=4 --print-pid=5 \\
    4>&1 5>&1 >"$folder/log" 2>&1 3<&- &
  daemon=$!
  PATH=$tools
  trap '' PIPE
  { read -r line <&3; kill $daemon; kill -CONT $daemon; sleep 5; kill -KILL $daemon; } >/dev/null 2>&1 &
  { sleep ${START_SECONDS} >/dev/null; echo late; } 2>/dev/null 3<&- &
  wait $daemon
  [ $? = 127 ] && echo "Install dbus-daemon: 'apt install dbus-daemon', 'dnf install dbus-daemon' or 'apk add dbus'." >>"$folder/log"
  tail -c 4000 "$folder/log" >&2
fi
PATH=$tools
rm -rf "$folder"
[ -n "$socket" ] && rm -f "$socket" && rmdir "\${socket%/*}" 2>/dev/null
kill -KILL -$$
`;

/** What a daemon reports once it listens. */
export interface Listening {
  addresses: string[];
  pid: number;
}

/**
 * Runs one dbus-daemon. When the daemon ends, for whatever reason, the services that it started
 * are killed, and `folder` is removed, as are `socket` and the folder that holds it.
 */
export class Supervisor {
  /** Resolves when the daemon and its files are gone. */
  readonly gone: Promise<void>;
  readonly #shell;
  #log = '';

  constructor(folder: string, socket: string | undefined, env: NodeJS.ProcessEnv) {
    // In a process group of its own, which it can kill, and which a signal to ours does not reach.
    const shell = spawn('/bin/sh', ['-c', SCRIPT, 'startBus', folder, socket ?? ''], {
      detached: true,
      env,
    });
    this.#shell = shell;
    this.gone = new Promise((resolve) => {
      shell.on('error', (error) => {
        this.#log += error.message;
      });
      shell.on('close', () => resolve());
    });
    // A shell that has already ended is reported through `gone`.
    shell.stdin.on('error', () => {});
    shell.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.#log += text;
    });
    shell.stdout.setEncoding('utf8');
  }

  /** Starts the daemon, and from then on no longer keeps the process alive. */
  start(): Promise<Listening> {
    return new Promise((resolve, reject) => {
      const fail = (problem: string) => {
        const message = `dbus-daemon ${problem}\n${this.#log}`.trim();
        reject(Object.assign(new Error(message), { code: 'ERR_DBUS_DAEMON_FAILED' }));
      };
      void this.gone.then(() => fail('could not start:'));

      let output = '';
      const onOutput = (text: string): void => {
        output += text;
        const [, addresses, pid] = /^(.+)\n(\d+)\n/.exec(output) ?? [];
        if (!addresses) {
          if (output.endsWith('late\n')) fail(`did not start in ${START_SECONDS} s`);
          return;
        }
        // Later output must not unref the handles again, or the process could exit during `stop`.
        this.#shell.stdout.off('data', onOutput);
        this.#refOrUnref('unref');
        resolve({ addresses: addresses.split(';'), pid: Number(pid) });
      };
      this.#shell.stdout.on('data', onOutput);
      this.#shell.stdin.write('\n');
    });
  }

  stop(): Promise<void> {
    this.#refOrUnref('ref');
    this.#shell.stdin.destroy();
    return this.gone;
  }

  #refOrUnref(method: 'ref' | 'unref'): void {
    const { stdin, stdout, stderr } = this.#shell;
    const pipes = [stdin, stdout, stderr] as Socket[];
    // Bun's `stdin` has no such methods, and does not hold the process.
    for (const pipe of pipes) {
      if (!pipe.destroyed && method in pipe) pipe[method]();
    }
    try {
      this.#shell[method]();
    } catch {
      // Deno throws for a process whose end it is about to report.
    }
  }
}
