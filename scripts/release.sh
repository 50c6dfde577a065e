#!/bin/sh
# Makes release/libdbus-VERSION.tgz, with prebuilds for x64, arm64 and armv7 with glibc, and for x64
# and arm64 with musl. It needs an x64 Debian machine with micromamba, and publishes nothing.
set -eu
cd "$(dirname "$0")/.."

if [ "$(dpkg --print-architecture 2>/dev/null)" != amd64 ]; then
  echo 'The prebuilds are made on x64 Debian. Elsewhere, `npm pack` gives a package without them.' >&2
  exit 1
fi
scripts/set-up.sh release
node scripts/prebuild/pack.mjs
