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

# In .cache, so that checkouts which share that folder install once.
folder=$(cd .. && pwd)/.cache/bench/$(sha256sum package-lock.json | cut -c1-16)
mkdir -p "$folder"
exec 9>"$folder/lock"
flock 9
if [ ! -e "$folder/complete" ]; then
  echo 'Installing the npm packages of bench/package-lock.json'
  cp package.json package-lock.json "$folder"
  # At this log level npm does not warn that dbus-native needs a later Node than its own.
  (cd "$folder" && npm ci --include=optional --ignore-scripts --no-bin-links --no-audit --no-fund --loglevel=error)
  : >"$folder/complete"
fi
rm -rf node_modules
ln -s "$folder/node_modules" node_modules
