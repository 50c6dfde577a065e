import {
  binaryMissing,
  explainLoadFailure,
  isAbsence,
  unsupportedPlatform,
} from './load-errors.js';
import { currentPlatform } from './platform.js';

let preloaded: unknown;

/** Loads at import. Later the files may be unreadable, as after `setuid` or during an upgrade. */
export function preloadBinary(): void {
  try {
    preloaded = loadBinary();
  } catch {
    // Importing has to work where D-Bus does not. The first use tries again, and gets the error.
  }
}

/** Loads the compiled addon: a local build if there is one, or else the matching prebuild. */
export function loadBinary(): unknown {
  if (preloaded) return preloaded;
  if (process.platform !== 'linux') throw unsupportedPlatform();
  const local = requireBinary('local');
  if (local) return local;
  const platform = currentPlatform();
  const prebuild = requireBinary(platform);
  if (!prebuild) throw binaryMissing(platform);
  return prebuild;
}

// Literal paths let a bundler copy the binaries, and the `try` lets it pass over missing ones.
function requireBinary(which: string): unknown {
  /* eslint-disable @typescript-eslint/no-require-imports -- an addon cannot be imported */
  try {
    switch (which) {
      case 'local':
        return require('../../build/Release/libdbus.node');
      case 'x64 glibc':
        return require('../../prebuilds/linux-x64/libdbus.glibc.node');
      case 'arm64 glibc':
        return require('../../prebuilds/linux-arm64/libdbus.glibc.node');
      case 'armv7 glibc':
        return require('../../prebuilds/linux-arm/libdbus.glibc.node');
      case 'x64 musl':
        return require('../../prebuilds/linux-x64/libdbus.musl.node');
      case 'arm64 musl':
        return require('../../prebuilds/linux-arm64/libdbus.musl.node');
      default:
        return undefined;
    }
  } catch (error) {
    if (isAbsence(error as Error)) return undefined;
    throw explainLoadFailure(error as Error);
  }
  /* eslint-enable @typescript-eslint/no-require-imports */
}
