// Finds out what a source build lacks. It asks only the tools that the build would use, so the
// answer is also right for a cross toolchain.
const { spawnSync } = require('node:child_process');

const { env } = process;
const succeeds = (command) => spawnSync(command, { shell: true, stdio: 'ignore' }).status === 0;
// Through the shell, because a variable such as CXX may hold arguments too.
const runs = (command) => Boolean(command) && succeeds(`${command} --version`);

const compiler = env.CXX_target || env.CXX || 'g++';
const pkgConfig = env.PKG_CONFIG || 'pkg-config';

const NEEDS = [
  {
    what: `a C++ compiler (${compiler})`,
    packages: ['g++', 'gcc-c++', 'g++'],
    isMet: () => runs(compiler),
  },
  {
    what: 'pkg-config',
    packages: ['pkg-config', 'pkgconf-pkg-config', 'pkgconf'],
    isMet: () => runs(pkgConfig),
  },
  {
    what: 'the headers of libdbus-1, version 1.12 or later',
    packages: ['libdbus-1-dev', 'dbus-devel', 'dbus-dev'],
    isMet: () => succeeds(`${pkgConfig} --exists 'dbus-1 >= 1.12'`),
  },
];

function checkTools() {
  const missing = NEEDS.filter(({ isMet }) => !isMet());
  if (missing.length === 0) return;
  const packages = (column) => missing.map((need) => need.packages[column]).join(' ');
  throw new Error(`The build cannot find:
${missing.map(({ what }) => `  - ${what}`).join('\n')}
Install what is missing, and try again:
  Debian, Ubuntu:  apt-get install ${packages(0)}
  Fedora:          dnf install ${packages(1)}
  Alpine:          apk add ${packages(2)}`);
}

module.exports = { checkTools, compiler, pkgConfig };
