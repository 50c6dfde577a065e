#!/bin/sh
# Runs docs/migrating.md on the libraries that it compares with, which the benchmark installs.
set -eu
cd "$(dirname "$0")/../.."

bench/set-up.sh
OTHER_LIBRARIES=1 node_modules/.bin/vitest run test/docs/migrating.test.ts
