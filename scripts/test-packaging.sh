#!/bin/sh
# Installs the tarball that scripts/release.sh has made in every supported way, and uses it.
# Arguments go to vitest.
set -eu
cd "$(dirname "$0")/.."

scripts/set-up.sh packaging
exec node_modules/.bin/vitest run --config test/packaging/vitest.config.mts "$@"
