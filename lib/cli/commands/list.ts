import { readFile } from 'node:fs/promises';
import { isStandardError } from '../../values/errors.js';
import { defineCommand } from '../command.js';
import { toJson, toTable } from '../format.js';
import { print } from '../output.js';
import { LISTING_TIMEOUT, withSession } from '../session.js';
import { compare, printable } from '../text.js';
import type { Bus } from '../../index.js';

/** Well below the number of pending replies that a system bus allows. */
const BATCH_SIZE = 32;

interface Row {
  name: string;
  owner: string | null;
  pid: number | null;
  process: string | null;
  activatable: boolean;
}

export const list = defineCommand({
  summary: 'List the names on a bus',
  usage: ['list [OPTION...]'],
  details: `Shows the owner, pid and process of each, and the names that the bus can activate. Only
the bus is asked, so no service is started or waited for.`,
  options: { 'well-known': { short: 'w', help: 'Leave out unique names, such as :1.42' } },
  examples: ['list --system', 'list --well-known --json'],
  maxOperands: 0,

  async run(flags) {
    const rows = await withSession(flags, LISTING_TIMEOUT, (bus, timeout) =>
      readRows(bus, timeout, flags['well-known']),
    );
    if (flags.json) return print(toJson(rows));
    const cells = rows.map(({ name, owner, pid, process, activatable }) =>
      [name, owner, pid, process, activatable ? 'yes' : 'no'].map((cell) =>
        printable(String(cell ?? '-')),
      ),
    );
    await print(toTable(['NAME', 'OWNER', 'PID', 'PROCESS', 'ACTIVATABLE'], cells));
  },
});

async function readRows(bus: Bus, timeout: number, wellKnownOnly = false): Promise<Row[]> {
  const daemon = bus.daemon.with({ timeout }).methods;
  const pidOf = (name: string) => daemon.GetConnectionUnixProcessID(name).catch(unknown);
  const running = new Set(await daemon.ListNames());
  const activatable = new Set(await daemon.ListActivatableNames());
  // From another machine or container, the bus's pids name other processes than they do here.
  const sharesPids = (await pidOf(bus.uniqueName)) === process.pid;

  async function readRow(name: string): Promise<Row> {
    const owner = running.has(name) ? await daemon.GetNameOwner(name).catch(unknown) : null;
    const pid = owner === null ? null : await pidOf(owner);
    const process = pid !== null && sharesPids ? await processName(pid) : null;
    return { name, owner, pid, process, activatable: activatable.has(name) };
  }

  const names = [...new Set([...running, ...activatable])]
    .filter((name) => !(wellKnownOnly && name.startsWith(':')))
    .sort((a, b) => compare(sortKey(a), sortKey(b)));
  const rows: Row[] = [];
  for (let start = 0; start < names.length; start += BATCH_SIZE) {
    rows.push(...(await Promise.all(names.slice(start, start + BATCH_SIZE).map(readRow))));
  }
  // A name can leave the bus between two questions.
  return rows.filter((row) => row.owner !== null || row.activatable);
}

/** The bus may refuse to tell. If it has stopped answering, though, there is no listing. */
function unknown(error: unknown): null {
  if (isStandardError(error, 'NoReply') || isStandardError(error, 'Disconnected')) throw error;
  return null;
}

/** Reads `comm`, because `cmdline` can block on a process that hangs. */
async function processName(pid: number): Promise<string | null> {
  const name = await readFile(`/proc/${pid}/comm`, 'utf8').catch(() => null);
  return name?.replace(/\n$/, '') ?? null;
}

/** Well-known names first, then unique names in the order of their numbers. */
function sortKey(name: string): string {
  return name.startsWith(':') ? `~${name.replace(/\d+/g, (run) => run.padStart(20, '0'))}` : name;
}
