#!/bin/sh
# Sets up, builds, and runs the demo on a private dbus-daemon.
set -eu
cd "$(dirname "$0")/.."

scripts/set-up.sh build
exec node --import tsx examples/demo.mts
