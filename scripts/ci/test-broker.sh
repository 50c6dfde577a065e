#!/bin/sh
# Runs the bus, client and service tests on dbus-broker, on the build that scripts/test.sh has made.
# It needs root and Debian. Arguments go to vitest in the place of those test folders.
#
# Installing the package would make it the machine's own bus, so it is only unpacked, and laid over
# /usr/bin in a private mount namespace. There it also gets the journal socket that it insists on.
set -eu
cd "$(dirname "$0")/../.."
unpacked=$PWD/.cache/dbus-broker

if [ "${LIBDBUS_TEST_BUS:-}" != broker ]; then
  sudo=
  [ "$(id -u)" = 0 ] || sudo=sudo
  if [ ! -x "$unpacked/usr/bin/dbus-broker" ]; then
    echo 'Unpacking the Debian package dbus-broker into .cache'
    mkdir -p "$unpacked"
    $sudo apt-get update -qq
    (cd "$unpacked" && apt-get download -qq dbus-broker && dpkg -x dbus-broker_*.deb .)
  fi
  exec $sudo unshare --mount env PATH="$PATH" LIBDBUS_TEST_BUS=broker scripts/ci/test-broker.sh "$@"
fi

mount -t overlay overlay -o "lowerdir=$unpacked/usr/bin:/usr/bin" /usr/bin
mount -t tmpfs tmpfs /run
mkdir -p /run/systemd/journal
systemd-socket-activate --datagram --inetd -l /run/systemd/journal/socket \
  sh -c 'exec cat >/dev/null' 2>/dev/null &
trap "kill $!" EXIT
until [ -S /run/systemd/journal/socket ]; do kill -0 $! && sleep 0.1 || exit 1; done

[ $# -gt 0 ] || set -- test/bus test/client test/service
node_modules/.bin/vitest run --no-cache --exclude '**/*.daemon.test.ts' "$@"
