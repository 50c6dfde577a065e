#!/bin/sh
# Checks the ready-made descriptions and the examples against real services, on the build that
# scripts/test.sh has made. It needs root and Debian 12. Arguments go to vitest.
#
# Installed, NetworkManager and the others would become the machine's own. So they are only unpacked,
# in the namespaces that test/daemons/isolate.sh sets up.
set -eu
cd "$(dirname "$0")/../.."
cache=$PWD/.cache/daemons

services='avahi-daemon avahi-utils dunst gcr gnome-keyring haskell-status-notifier-item-utils ibus
  network-manager playerctl pulseaudio xdg-desktop-portal xdg-desktop-portal-gtk'
xml='libkf5notifications-dev network-manager-dev systemd-resolved upower xdg-desktop-portal-dev'
# From Debian 13, only to be read.
newer='avahi-daemon dunst libdbusmenu-glib4 libkf6statusnotifieritem-dev libpolkit-agent-1-0
  network-manager-dev polkitd systemd-dev upower xdg-desktop-portal-dev'
libraries='gsettings-desktop-schemas libavahi-client3 libavahi-core7 libcurl3-gnutls libdaemon0 libffi8 libgck-1-0
  libgcr-base-3-1 libgcr-ui-3-1 libgdbm6 libgmp10 libgtk-3-0 libjson-glib-1.0-0 libndp0 libpipewire-0.3-0
  libplayerctl2 libpolkit-agent-1-0 libwayland-cursor0 libxss1
  libibus-1.0-5 libltdl7 liborc-0.4-0 libpulse0 libsoxr0 libspeexdsp1 libtdb1 libwrap0'
tools='dbus-bin dbus-daemon fonts-dejavu-core gir1.2-dbusmenu-glib-0.4 iproute2
  libsecret-tools polkitd python3-gi systemd xdg-dbus-proxy xdotool xvfb'
scripts/set-up.sh debian $libraries $tools

sudo=
[ "$(id -u)" = 0 ] || sudo=sudo

wanted=$(echo $services $xml)
if [ "$(cat "$cache/complete" 2>/dev/null)" != "$wanted" ]; then
  echo 'Downloading the Debian packages of the services into .cache'
  rm -rf "$cache"
  mkdir -p "$cache"
  $sudo apt-get update -qq
  (
    cd "$cache"
    apt-get download -qq $wanted
  )
  echo "$wanted" >"$cache/complete"
fi

if [ "$(cat "$cache/debian-13/complete" 2>/dev/null)" != "$newer" ]; then
  echo "Downloading Debian 13's packages of the services into .cache"
  rm -rf "$cache/debian-13"
  mkdir -p "$cache/debian-13/apt"
  (
    . scripts/prebuild/debian.sh
    arch=$(dpkg --print-architecture)
    cd "$cache/debian-13/apt"
    use_suite deb trixie
    private_apt update
    private_apt download $newer
    unpack .. ./*.deb
  )
  rm -rf "$cache/debian-13/apt"
  echo "$newer" >"$cache/debian-13/complete"
fi

exec $sudo unshare --net --mount --pid --uts --ipc --cgroup --fork --kill-child --mount-proc \
  env -i NO_COLOR=1 PATH="$PATH:/usr/sbin" sh test/daemons/isolate.sh "$cache" \
  node_modules/.bin/vitest run --no-cache --config test/daemons/vitest.config.mts "$@"
