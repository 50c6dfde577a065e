// The machines that get a prebuild, and their toolchains on an x64 Debian host.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/**
 * By Node's name for the processor. `foreign` is Debian's name for one that needs a sysroot, and
 * `musl` is the triplet of one that also gets a prebuild for musl.
 */
export const TARGETS = {
  x64: {
    triplet: 'x86_64-linux-gnu',
    musl: 'x86_64-linux-musl',
    machine: 'Advanced Micro Devices X86-64',
    firstGlibc: 'GLIBC_2.2.5',
  },
  arm64: {
    triplet: 'aarch64-linux-gnu',
    musl: 'aarch64-linux-musl',
    machine: 'AArch64',
    firstGlibc: 'GLIBC_2.17',
    foreign: 'arm64',
  },
  arm: {
    triplet: 'arm-linux-gnueabihf',
    machine: 'ARM',
    firstGlibc: 'GLIBC_2.4',
    foreign: 'armhf',
  },
};

/** Every prebuild, as `[arch, libc]`. */
export const PREBUILDS = Object.entries(TARGETS).flatMap(([arch, { musl }]) =>
  (musl ? ['glibc', 'musl'] : ['glibc']).map((libc) => [arch, libc]),
);

export const prebuildOf = (arch, libc = 'glibc') => `prebuilds/linux-${arch}/libdbus.${libc}.node`;

/** Downloads the libraries the first time. */
export function sysrootOf(arch) {
  const script = fileURLToPath(new URL('sysroot.sh', import.meta.url));
  return execFileSync(script, [TARGETS[arch].foreign], { encoding: 'utf8' }).trim();
}

/** The environment variables that make a build compile for `arch`. */
export function toolchainOf(arch) {
  const { triplet, foreign } = TARGETS[arch];
  if (!foreign) return { CC: `${triplet}-gcc`, CXX: `${triplet}-g++` };
  const sysroot = sysrootOf(arch);
  return {
    CC: `${triplet}-gcc --sysroot=${sysroot}`,
    CXX: `${triplet}-g++ --sysroot=${sysroot}`,
    PKG_CONFIG_SYSROOT_DIR: sysroot,
    PKG_CONFIG_LIBDIR: `${sysroot}/usr/lib/${triplet}/pkgconfig`,
    PKG_CONFIG_PATH: '',
  };
}
