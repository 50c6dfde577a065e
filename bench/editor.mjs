// How long an editor takes to check one edit while a large generated module is open. The module has
// every interface of NetworkManager (Debian: network-manager-dev) and of systemd (Debian: systemd).
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const SYSTEMD_DAEMONS = ['', '-logind', '-hostnamed', '-localed', '-timedated', '-networkd'].map(
  (suffix) => `/lib/systemd/systemd${suffix}`,
);
// The compiler's own code needs about this many edits before V8 has optimized it.
const WARM_UP_EDITS = 10;

const PROGRAM = `
import { connect } from 'libdbus';
import { NetworkManager, Systemd1Manager, Systemd1Service } from './generated.js';

const bus = await connect('system');
const network = bus.proxy(NetworkManager, 'org.freedesktop.NetworkManager', '/');
const devices: string[] = await network.methods.GetDevices();
const systemd = bus.proxy(Systemd1Manager, 'org.freedesktop.systemd1', '/');
const path: string = await systemd.methods.GetUnit('cron.service');
const pid: number = await bus.proxy(Systemd1Service, 'org.freedesktop.systemd1', path).get('MainPID');
console.log(devices, pid);
`;

/**
 * Edits a program, and asks for the errors of it and of the generated module, as an editor does for
 * its open files. Gives the median CPU time of that in ms, and the size of the module. It needs
 * dist/ with its declarations.
 */
export function measureEditor({ edits = 15, xmlFolder = '/usr/share/dbus-1/interfaces' } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'libdbus-editor-'));
  try {
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(ROOT, join(folder, 'node_modules/libdbus'));
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    const generated = generate([...networkManagerXml(xmlFolder), ...systemdXml(folder)]);
    const checkEdit = openEditor(folder, generated);
    const times = Array.from({ length: WARM_UP_EDITS + edits }, checkEdit).slice(WARM_UP_EDITS);
    return {
      cpu: times.sort((a, b) => a - b)[edits >> 1],
      interfaces: generated.match(/^export const /gm).length,
      lines: generated.split('\n').length,
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function networkManagerXml(folder) {
  const names = readdirSync(folder).filter((name) => name.includes('.NetworkManager.'));
  if (names.length === 0) throw new Error(`${folder} lacks the files of network-manager-dev`);
  return names.map((name) => join(folder, name));
}

function systemdXml(folder) {
  const files = [];
  for (const daemon of SYSTEMD_DAEMONS) {
    const introspect = (what) => run(daemon, [`--bus-introspect=${what}`]);
    for (const name of new Set(introspect('list').match(/\S+$/gm))) {
      files.push(join(folder, `${files.length}.xml`));
      writeFileSync(files.at(-1), introspect(name));
    }
  }
  return files;
}

const run = (file, args) => execFileSync(file, args, { encoding: 'utf8', maxBuffer: Infinity });

function generate(files) {
  return run(process.execPath, [join(ROOT, 'dist/cli/main.js'), 'types', ...files]);
}

/** Gives a function that makes one edit, checks it, and returns the CPU time of that. */
function openEditor(folder, generated) {
  const program = join(folder, 'program.ts');
  const open = new Map([
    [program, PROGRAM],
    [join(folder, 'generated.ts'), generated],
  ]);
  let version = 0;
  const readFile = (file) => open.get(file) ?? ts.sys.readFile(file);
  const service = ts.createLanguageService({
    getCompilationSettings: () => ({
      strict: true,
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2022,
      types: ['node'],
      typeRoots: [join(ROOT, 'node_modules/@types')],
    }),
    getScriptFileNames: () => [...open.keys()],
    getScriptVersion: (file) => String(file === program ? version : 0),
    getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(readFile(file) ?? ''),
    getCurrentDirectory: () => folder,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    fileExists: (file) => open.has(file) || ts.sys.fileExists(file),
    realpath: ts.sys.realpath,
    readFile,
  });

  return () => {
    open.set(program, `${PROGRAM}console.log(${++version});\n`);
    const before = process.cpuUsage();
    const errors = [...open.keys()].flatMap((file) => service.getSemanticDiagnostics(file));
    const { user, system } = process.cpuUsage(before);
    if (errors.length > 0) throw new Error(ts.flattenDiagnosticMessageText(errors[0].messageText));
    return (user + system) / 1000;
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { cpu, interfaces, lines } = measureEditor({ xmlFolder: process.argv[2] });
  console.log(`${cpu.toFixed(0)} ms of CPU for an edit (${interfaces} interfaces, ${lines} lines)`);
}
