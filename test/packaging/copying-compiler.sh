#!/bin/sh
# Stands in for a compiler: whatever it is asked for, it writes the checkout's binary.
set -eu
while [ $# -gt 0 ]; do
  [ "$1" != -o ] || cp "$(dirname "$0")/../../build/Release/libdbus.node" "$2"
  shift
done
