#!/bin/sh
# Runs the tests that need root, `*.root.test.ts`, on the build that scripts/test.sh has made.
set -eu
cd "$(dirname "$0")/../.."

# For the network namespaces.
command -v ip >/dev/null || scripts/set-up.sh debian iproute2

sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
# --no-cache keeps vitest from leaving files of root's in node_modules.
exec $sudo env PATH="$PATH" node_modules/.bin/vitest run --mode root --no-cache
