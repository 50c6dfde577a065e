import { readFile } from 'node:fs/promises';
import { defineCommand } from '../command.js';
import { explain, isNameWithoutOwner, isErrorReply } from '../errors.js';
import { toJson, toTable } from '../format.js';
import { print, printWarning } from '../output.js';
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
      flags.peer ? Promise.resolve([]) : readRows(bus, timeout, flags['well-known']),
    );
    if (flags.peer) printWarning('a peer has no names to list');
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
  const warned = new Set<string>();

  /** The bus may refuse to tell. If it has stopped answering, though, there is no listing. */
  const unknown = (what: string) => (error: unknown) => {
    if (!isErrorReply(error)) throw error;
    const isOrdinary =
      isNameWithoutOwner(error) || error.errorName.endsWith('.UnixProcessIdUnknown');
    if (isOrdinary || warned.has(what)) return null;
    warned.add(what);
    printWarning(`the bus does not tell ${what}: ${explain(error)}`);
    return null;
  };

  async function pidOf(name: string): Promise<number | null> {
    const pid = await daemon.GetConnectionUnixProcessID(name).catch(unknown('process ids'));
    return pid === 0 ? null : pid;
  }

  const running = new Set(await daemon.ListNames());
  const activatable = new Set(
    await daemon.ListActivatableNames().catch(unknown('which names it can activate')),
  );
  // From another machine or container, the bus's pids name other processes than they do here.
  const sharesPids = (await pidOf(bus.uniqueName)) === process.pid;

  function ownerOf(name: string): Promise<string | null> {
    return daemon.GetNameOwner(name).catch((error: unknown) => {
      // A name can leave the bus between two questions.
      if (isNameWithoutOwner(error)) running.delete(name);
      return unknown('who owns a name')(error);
    });
  }

  async function readRow(name: string): Promise<Row> {
    const owner = running.has(name) ? await ownerOf(name) : null;
    const pid = running.has(name) ? await pidOf(owner ?? name) : null;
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
  return rows.filter((row) => running.has(row.name) || row.activatable);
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
