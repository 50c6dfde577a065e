#!/bin/sh
# Sets up, builds, and runs every check that is quick and needs no root.
set -eu
cd "$(dirname "$0")/.."

export LIBDBUS_WERROR=1
scripts/set-up.sh test

# Every check runs even after one fails, so that one run shows all that is wrong.
failed=
check() {
  echo "== $1"
  (shift && "$@") || failed="$failed $1"
}

check types npm run --silent typecheck
check lint npm run --silent lint
check format scripts/format.sh --check
check tests node_modules/.bin/vitest run --typecheck

if [ -n "$failed" ]; then
  echo "Failed:$failed" >&2
  exit 1
fi
echo 'All checks passed'
