#!/bin/sh
# Unpacks Debian's libraries for another architecture, enough to link the addon and to run Node under
# qemu, and prints the folder. The host's own packages are not touched, and root is not needed.
#   scripts/prebuild/sysroot.sh arm64|armhf
set -eu
cd "$(dirname "$0")/../.."
. scripts/prebuild/debian.sh

arch=$1
packages='libdbus-1-dev libdbus-1-3 libsystemd0 libcap2 libgcrypt20 libgpg-error0
  liblzma5 libzstd1 liblz4-1 libc6 libstdc++6 libgcc-s1 libatomic1 musl musl-dev'
sysroot=$PWD/.cache/sysroots/$arch
work=$sysroot.work

if [ "$(cat "$sysroot/packages" 2>/dev/null)" != "$packages" ]; then
  rm -rf "$sysroot" "$work"
  mkdir -p "$work"
  cd "$work"
  private_apt update
  private_apt download $packages
  unpack root ./*.deb
  echo "$packages" >root/packages
  mv root "$sysroot"
  rm -rf "$work"
fi
echo "$sysroot"
