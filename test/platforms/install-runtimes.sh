#!/bin/sh
# Installs the runtimes in this folder's package-lock.json, unless that has been done.
set -eu
cd "$(dirname "$0")"

cmp -s package-lock.json node_modules/.installed-lock.json && exit
# With --force, npm also installs those that are for another processor or C library.
npm ci --force --ignore-scripts --no-bin-links --no-audit --no-fund --loglevel=error
cp package-lock.json node_modules/.installed-lock.json
