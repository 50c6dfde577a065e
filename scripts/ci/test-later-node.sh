#!/bin/sh
# Runs the tests that depend on V8, libuv or async contexts on Node 24, on the build that
# scripts/test.sh has made. Arguments go to vitest in the place of those tests.
set -eu
cd "$(dirname "$0")/../.."

node=$(scripts/conda-program.sh nodejs=24.16.0 node)
[ $# -gt 0 ] || set -- test/addon test/channel test/codec test/hosts test/misuse \
  test/client/async-context.test.ts test/service/hosts.test.ts test/values/like-a-socket.test.ts
PATH=$(dirname "$node"):$PATH node_modules/.bin/vitest run "$@"
