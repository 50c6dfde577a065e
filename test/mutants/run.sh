#!/bin/sh
# Installs Stryker if it is missing, and runs main.mjs, which says what the arguments are.
set -eu
cd "$(dirname "$0")"

if ! cmp -s package-lock.json node_modules/.installed-lock.json; then
  echo 'Installing the npm packages of test/mutants/package-lock.json'
  npm ci --ignore-scripts --no-bin-links --no-audit --no-fund --loglevel=error
  cp package-lock.json node_modules/.installed-lock.json
fi
cd ../..
exec node test/mutants/main.mjs "$@"
