#!/bin/sh
# Runs the tarball that scripts/release.sh has made on Bun, Deno, musl, Debian 11 and Debian 13.
# It needs root and x64 Debian 12. Arguments go to vitest.
set -eu
cd "$(dirname "$0")/../.."

# What only downloads and unpacks goes on side by side.
test/platforms/install-runtimes.sh & runtimes=$!
test/platforms/debian-root.sh bullseye & old=$!
test/platforms/debian-root.sh trixie & new=$!
scripts/set-up.sh debian musl-tools make xz-utils gcc-aarch64-linux-gnu qemu-user \
  dbus-daemon libdbus-1-dev pkg-config
for job in $runtimes $old $new; do wait "$job"; done
test/platforms/musl.sh

sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
exec $sudo env PATH="$PATH" node_modules/.bin/vitest run --no-cache \
  --config test/platforms/vitest.config.mts "$@"
