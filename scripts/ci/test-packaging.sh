#!/bin/sh
# Installs the tarball that scripts/release.sh has made in every supported way, and uses it.
# Arguments go to vitest.
set -eu
cd "$(dirname "$0")/../.."

scripts/set-up.sh packaging
# One of them asks for a later Node, which its check gives it.
npm ci --prefix test/packaging/tools --ignore-scripts --no-audit --no-fund --loglevel=error
exec node_modules/.bin/vitest run --config test/packaging/vitest.config.mts "$@"
