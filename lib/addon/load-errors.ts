// Why the addon cannot be loaded, and what to do about it. docs/install.md lists the codes.

const failure = (code: string, message: string, options?: ErrorOptions): Error =>
  Object.assign(new Error(message, options), { code });

/** The package's folder, unless a bundler has taken this code out of it. */
function packageFolder(): string | undefined {
  const file = typeof module === 'object' ? (module.filename as string | undefined) : undefined;
  return file?.match(/^(.*)\/dist\//)?.[1];
}

function howToBuild(): string {
  const folder = packageFolder();
  const advice = `To build it from source, install the tools:
  Debian, Ubuntu:  apt-get install g++ pkg-config libdbus-1-dev
  Fedora:          dnf install gcc-c++ pkgconf-pkg-config dbus-devel
  Alpine:          apk add g++ pkgconf dbus-dev
and run this in your project:
  npx libdbus build`;
  if (folder === undefined) return `${advice}\nThen bundle again.`;
  const quoted = `'${folder.replaceAll("'", "'\\''")}/dist/cli/main.js'`;
  return `${advice}
Where npx does not see this copy, as under Yarn PnP or as a dependency of another package:
  node ${quoted} build`;
}

export function unsupportedPlatform(): Error {
  return failure(
    'ERR_DBUS_UNSUPPORTED_PLATFORM',
    `libdbus works only on Linux, and this is ${process.platform}`,
  );
}

export function binaryMissing(platform: string): Error {
  const problem =
    packageFolder() === undefined
      ? `This bundle has no binary of libdbus for this machine (${platform}).
It needs the .node files that its bundler wrote, beside it. If none of those fits, one has to be built.\n`
      : `libdbus has no binary for this machine (${platform}). `;
  return failure('ERR_DBUS_BINARY_MISSING', problem + howToBuild());
}

/** Whether `require` failed only because there is no such file. */
export function isAbsence({ code, name, message }: NodeJS.ErrnoException): boolean {
  // What Bun's bundler puts in place of a file that it did not find.
  if (message.startsWith('Cannot require module ')) return true;
  // ncc leaves a file that it did not find to the global `require`, which an ES module lacks.
  return code === 'MODULE_NOT_FOUND' || name === 'ReferenceError';
}

/** What stops the runtime from loading any binary at all, in which case no build would help. */
function refusalBehind({ code, name, message }: NodeJS.ErrnoException): string | undefined {
  if (code === 'ERR_DLOPEN_DISABLED') {
    const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
    const needsPermission = process.permission !== undefined && !flags.includes('--no-addons');
    return needsPermission
      ? "Node's permission model forbids addons. Add --allow-addons."
      : 'Addons are turned off. Run without --no-addons.';
  }
  if (code === 'ERR_ACCESS_DENIED') {
    const folder = packageFolder() ?? 'FOLDER';
    return `Node's permission model forbids reading it. Add --allow-fs-read=${folder}/ and --allow-addons.`;
  }
  if (code === 'ERR_UNKNOWN_BUILTIN_MODULE') {
    return `In a single executable, require loads no files. Begin the bundle with
  require = require('node:module').createRequire(process.execPath);
and put the .node files that the bundler wrote beside the executable.`;
  }
  // Deno's own words name the flag.
  return name === 'NotCapable' ? message : undefined;
}

export function explainLoadFailure(cause: Error): Error {
  // The words of glibc, then those of musl.
  if (/^(Error loading shared library )?libdbus-1\.so\.3: /.test(cause.message)) {
    return failure(
      'ERR_DBUS_LIBRARY_MISSING',
      `libdbus needs the system library libdbus-1.so.3. Install it:
  Debian, Ubuntu:  apt-get install libdbus-1-3
  Fedora:          dnf install dbus-libs
  Alpine:          apk add dbus-libs`,
      { cause },
    );
  }
  const refusal = refusalBehind(cause);
  return failure(
    'ERR_DBUS_BINARY_UNUSABLE',
    refusal
      ? `libdbus is a native addon, and may not load its binary. ${refusal}`
      : `The binary of libdbus does not load on this machine: ${cause.message}\n${howToBuild()}`,
    { cause },
  );
}
