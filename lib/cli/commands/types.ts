import { createReadStream, existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { readIntrospection } from '../../description/read-xml.js';
import { Documenter } from '../../description/xml/documentation.js';
import { LIMITS } from '../../description/xml/source.js';
import { checkInterfaceName, isBusName } from '../../values/names.js';
import { Catalog, type Entry } from '../codegen/catalog.js';
import { writeModule } from '../codegen/module.js';
import { defineCommand } from '../command.js';
import { asUsage, explain, UsageError } from '../errors.js';
import { toJson } from '../format.js';
import { print, printWarning } from '../output.js';
import { NO_AUTO_START, objectAddress, type Target, withTarget } from '../target.js';
import { LISTING_TIMEOUT } from '../session.js';
import { walk } from '../walk.js';

const LIVE_OPTIONS = [
  'path',
  'recursive',
  'session',
  'user',
  'system',
  'address',
  'timeout',
  'no-auto-start',
] as const;

export const types = defineCommand({
  summary: 'Write interfaces as a TypeScript module',
  usage: ['types [OPTION...] FILE...', 'types [OPTION...] --dest NAME [--path PATH] [--recursive]'],
  details: `Reads introspection XML from files (- is standard input) or from a running service, and
writes a description of each interface, for proxies and services alike.`,
  options: {
    dest: { short: 'd', value: 'NAME', help: 'Introspect this service' },
    path: { short: 'p', value: 'PATH', help: 'The object to introspect (default: /)' },
    recursive: { short: 'r', help: 'Take in every object below it too' },
    interface: {
      short: 'i',
      value: 'NAME',
      multiple: true,
      help: 'Write only this interface; may be repeated',
    },
    out: { short: 'o', value: 'FILE', help: 'Write to this file, not to standard output' },
    check: { help: 'Write nothing, and fail if the --out file is out of date' },
    ...NO_AUTO_START,
  },
  examples: [
    'types /usr/share/dbus-1/interfaces/org.freedesktop.UPower*.xml --out upower.ts',
    'types --system --dest org.freedesktop.UPower --recursive --out upower.ts',
    'types com.example.Greeter.xml --out src/greeter.ts --check',
  ],

  async run(flags, files) {
    const { dest, out } = flags;
    if (flags.peer && dest !== undefined) throw new UsageError('give either --peer or --dest');
    const isLive = flags.peer === true || dest !== undefined;
    if (isLive !== (files.length === 0)) {
      throw new UsageError(`give either XML files or ${flags.peer ? '--peer' : '--dest'}`);
    }
    const busName = files.find(isMeantAsBusName);
    if (busName) {
      throw new UsageError(`there is no file ${busName}; for a service, give --dest ${busName}`);
    }
    const stray = LIVE_OPTIONS.find((option) => flags[option] !== undefined);
    if (stray && !isLive) throw new UsageError(`--${stray} needs --dest`);
    for (const name of flags.interface ?? []) {
      asUsage(() => checkInterfaceName(name, '--interface'));
    }
    if (out === '') throw new UsageError('--out: expected the name of a file');
    if (flags.check && out === undefined) throw new UsageError('--check needs --out');
    if (out !== undefined && files.some((file) => resolve(file) === resolve(out))) {
      throw new UsageError(`--out would overwrite the input ${out}`);
    }

    const catalog = new Catalog(flags.interface);
    for (const file of files) {
      const source = file === '-' ? 'standard input' : file;
      const documentation = new Documenter();
      const options = { source, onWarning: printWarning, documentation };
      catalog.add(readIntrospection(await readInput(file), options), documentation, source);
    }
    if (isLive) {
      const address = objectAddress(flags, dest, flags.path ?? '/');
      await withTarget(flags, LISTING_TIMEOUT, address, async (root) => {
        for await (const visit of walk(root, flags.recursive ? Infinity : 0, load)) {
          // A nested node is another object, which only --recursive asks for.
          catalog.add({ ...visit.node, nodes: [] }, visit.documentation, visit.path);
        }
      });
    }

    const entries = catalog.entries();
    if (entries.length === 0) {
      const hint = isLive && !flags.recursive ? '; try --recursive or --path' : '';
      throw new Error(`found no interfaces to write${hint}`);
    }
    const text = flags.json
      ? toJson(entries.map(({ description }) => description))
      : writeModule(entries);
    if (out === undefined) return print(text);
    const equivalents = flags.check && !flags.json ? earlierModules(entries) : [];
    await update(out, `${text}\n`, flags.check, equivalents);
  },
});

/** `lamp.xml` is a valid bus name too, but more likely a file that is missing. */
function isMeantAsBusName(file: string): boolean {
  return isBusName(file) && !/\.xml$/i.test(file) && !existsSync(file);
}

/** What earlier releases wrote for the same interfaces. It says the same, so `--check` accepts it. */
function earlierModules(entries: Entry[]): string[] {
  const unlabelled = `${writeModule(entries, { withLabels: false })}\n`;
  return [unlabelled, unlabelled.replaceAll('defineGeneratedInterface', 'defineInterface')];
}

async function load(object: Target) {
  const documentation = new Documenter();
  const node = await object.introspect({ onWarning: printWarning, documentation });
  return { node, documentation, children: node.children, path: object.address.path };
}

/** Stops reading just past the size limit, and leaves the error to `readIntrospection`. */
async function readInput(file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    const stream: AsyncIterable<Buffer> = file === '-' ? process.stdin : createReadStream(file);
    for await (const chunk of stream) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > LIMITS.size) break;
    }
  } catch (error) {
    throw fileError('read', file, error);
  }
  return Buffer.concat(chunks);
}

/** Leaves a current file untouched, so that watchers and incremental builds stay quiet. */
async function update(
  file: string,
  text: string,
  checkOnly: boolean | undefined,
  equivalents: string[],
): Promise<void> {
  const present = await readFile(file, 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return undefined;
    throw fileError('read', file, error);
  });
  // Git may have checked the file out with other line ends.
  const stored = present?.replaceAll('\r\n', '\n');
  if (stored === text) return;
  if (checkOnly) {
    if (stored !== undefined && equivalents.includes(stored)) return;
    const state = present === undefined ? 'does not exist' : 'is out of date';
    throw new Error(`${file} ${state}; run this again without --check`);
  }
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, text);
  } catch (error) {
    throw fileError('write', file, error);
  }
}

function fileError(verb: string, file: string, error: unknown): Error {
  // Node's text is "ENOENT: no such file or directory, open 'name'".
  return new Error(`cannot ${verb} ${file}: ${explain(error).replace(/^E\w+: ([^,]+),.*/s, '$1')}`);
}
