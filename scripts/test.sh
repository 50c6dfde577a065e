#!/bin/sh
# Sets up, builds, and runs every check that is quick and needs no root.
set -eu
cd "$(dirname "$0")/.."

export LIBDBUS_WERROR=1
scripts/set-up.sh test

# Every check runs even after one fails, so that one run shows all that is wrong.
failed=
check() {
  name=$1
  shift
  echo "== $name"
  "$@" || failed="$failed $name"
}

# These three use one core each, so the slowest runs beside the others.
npm run --silent lint &
linter=$!
check types npm run --silent typecheck
check format scripts/format.sh --check
check lint wait "$linter"
check tests node_modules/.bin/vitest run --typecheck

if [ -n "$failed" ]; then
  echo "Failed:$failed" >&2
  exit 1
fi
echo 'All checks passed'
