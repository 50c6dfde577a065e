#!/bin/sh
# Builds the addon with cmake-js, and runs the addon's tests on it. Arguments go to vitest in the
# place of those test folders.
set -eu
cd "$(dirname "$0")/../.."

export LIBDBUS_WERROR=1
scripts/set-up.sh cmake

npm_config_nodedir=$(node -p 'require("./scripts/install/node-headers.js").nodeDirectory() ?? ""') \
  node_modules/.bin/cmake-js rebuild --out .cache/cmake --log-level warn

# The binary of node-gyp steps aside for as long as the tests run.
binary=build/Release/libdbus.node
mv $binary $binary.gyp
trap 'mv $binary.gyp $binary' EXIT
trap 'exit 1' HUP INT TERM
cp .cache/cmake/Release/libdbus.node $binary
[ $# -gt 0 ] || set -- test/addon test/channel test/handles test/transport test/values
node_modules/.bin/vitest run "$@"
