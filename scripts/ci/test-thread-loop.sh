#!/bin/sh
# Runs the behaviour tests on the loop back end of Bun and Deno, on the build that scripts/test.sh has made.
set -eu
cd "$(dirname "$0")/../.."

LIBDBUS_LOOP=thread node_modules/.bin/vitest run test/addon test/bus test/channel test/client \
  test/endurance test/handles test/misuse test/service test/transport test/unruly test/values "$@"
