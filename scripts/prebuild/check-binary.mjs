// What a prebuild must be, to load wherever Node 20 runs.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { TARGETS } from './targets.mjs';

// Node 20 asks for glibc 2.28 and the libraries of GCC 8.
const NEWEST = {
  GLIBC: '2.28',
  GLIBCXX: '3.4.25',
  CXXABI: '1.3.11',
  CXXABI_ARM: '1.3.3',
  GCC: '7.0.0',
  LIBDBUS_1: '3',
};
const ENTRY_POINTS = ['napi_register_module_v1', 'node_api_module_get_api_version_v1'];
const LIBRARIES = {
  glibc: /^(libdbus-1|libstdc\+\+|libgcc_s|libpthread|libm|libc|ld-linux[\w-]*)\.so\.\d$/,
  // musl takes "libc.so" to mean itself, whatever a distribution calls its file.
  musl: /^(libdbus-1\.so\.3|libc\.so)$/,
};

const isNewer = (a, b) => a.localeCompare(b, 'en', { numeric: true }) > 0;
const matches = (text, pattern) => Array.from(text.matchAll(pattern), ([, ...groups]) => groups);

/** Gives what is wrong with a binary, and the newest version that it needs of each library. */
export function checkBinary(file, arch, libc = 'glibc') {
  if (!existsSync(file)) return { problems: ['it is missing'], versions: {} };
  const read = (option) =>
    execFileSync('readelf', ['--wide', option, file], {
      encoding: 'utf8',
      env: { ...process.env, LC_ALL: 'C' },
    });
  const problems = [];

  const machine = /Machine: +(.+)/.exec(read('--file-header'))[1];
  if (machine !== TARGETS[arch].machine) problems.push(`it is for ${machine}`);
  if (/ \.(symtab|debug_\w+) /.test(read('--sections'))) problems.push('it is not stripped');

  const dynamic = read('--dynamic');
  if (/\((RPATH|RUNPATH)\)/.test(dynamic)) problems.push('it has a library search path');
  if (/\(FLAGS(_1)?\).*NOW/.test(dynamic)) problems.push('it binds its functions as it loads');
  for (const [library] of matches(dynamic, /\(NEEDED\).*\[(.+)\]/g)) {
    if (!LIBRARIES[libc].test(library)) problems.push(`it needs ${library}`);
  }

  const symbols = matches(read('--dyn-syms'), / (?:GLOBAL|WEAK|UNIQUE) +\w+ +(\w+) (\S+)/g);
  const exported = symbols.filter(([section]) => section !== 'UND').map(([, name]) => name);
  if (exported.sort().join() !== ENTRY_POINTS.join()) {
    problems.push(`it exports ${exported.join(', ')}`);
  }

  const versions = {};
  for (const [name] of matches(read('--version-info'), /Name: (\S+) +Flags/g)) {
    const [, family, version] = /^(.+)_([\d.]+)$/.exec(name) ?? [];
    if (!(family in NEWEST) || isNewer(version, NEWEST[family])) {
      const users = symbols.map(([, symbol]) => symbol).filter((s) => s.endsWith(`@${name}`));
      problems.push(`it needs ${name} (${users.join(', ')})`);
    } else if (isNewer(version, versions[family] ?? '0')) versions[family] = version;
  }
  return { problems, versions };
}
