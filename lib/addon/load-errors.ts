// Why the addon cannot be loaded, and what to do about it. docs/install.md lists the codes.

const failure = (code: string, message: string, options?: ErrorOptions): Error =>
  Object.assign(new Error(message, options), { code });

const HOW_TO_BUILD = `To build it from source, install the tools:
  Debian, Ubuntu:  apt-get install g++ make python3 pkg-config libdbus-1-dev
  Fedora:          dnf install gcc-c++ make python3 pkgconf-pkg-config dbus-devel
  Alpine:          apk add g++ make python3 pkgconf dbus-dev
and run, with install scripts allowed:
  npm rebuild libdbus`;

export function unsupportedPlatform(): Error {
  return failure(
    'ERR_DBUS_UNSUPPORTED_PLATFORM',
    `libdbus works only on Linux, and this is ${process.platform}`,
  );
}

export function binaryMissing(platform: string): Error {
  return failure(
    'ERR_DBUS_BINARY_MISSING',
    `libdbus has no binary for this machine (${platform}). ${HOW_TO_BUILD}
A bundled app needs the .node files that its bundler wrote beside it.`,
  );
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
  return failure(
    'ERR_DBUS_BINARY_UNUSABLE',
    `The binary of libdbus does not load on this machine: ${cause.message}\n${HOW_TO_BUILD}`,
    { cause },
  );
}
