#!/bin/sh
# Builds the package, and installs the other libraries and the runtimes that they run on.
set -eu
cd "$(dirname "$0")"

../scripts/set-up.sh build
# editor.mjs generates its module from their interfaces.
../scripts/set-up.sh debian network-manager-dev systemd

mkdir -p build
node=$(../scripts/conda-program.sh nodejs=24.16.0 node)
ln -sf "$node" build/node

if ! cmp -s package-lock.json node_modules/.installed-lock.json; then
  echo 'Installing the npm packages of bench/package-lock.json'
  # At this log level npm does not warn that dbus-native needs a later Node than its own.
  npm ci --include=optional --ignore-scripts --no-bin-links --no-audit --no-fund --loglevel=error
  cp package-lock.json node_modules/.installed-lock.json
fi
