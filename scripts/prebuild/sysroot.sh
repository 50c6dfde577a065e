#!/bin/sh
# Unpacks Debian's libraries for another architecture, enough to link the addon and to run Node under
# qemu, and prints the folder. The host's own packages are not touched, and root is not needed.
#   scripts/prebuild/sysroot.sh arm64|armhf
set -eu
cd "$(dirname "$0")/../.."

arch=$1
packages='libdbus-1-dev libdbus-1-3 libsystemd0 libcap2 libgcrypt20 libgpg-error0
  liblzma5 libzstd1 liblz4-1 libc6 libstdc++6 libgcc-s1 libatomic1'
sysroot=$PWD/.cache/sysroots/$arch
work=$sysroot.work

foreign_apt() {
  apt-get -qq -o APT::Architecture="$arch" -o APT::Architectures::="$arch" \
    -o Dir::State::Lists="$work/lists" -o Dir::State::status="$work/status" \
    -o Dir::Cache="$work/cache" "$@" >&2
}

if [ "$(cat "$sysroot/packages" 2>/dev/null)" != "$packages" ]; then
  rm -rf "$sysroot" "$work"
  mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/root"
  cd "$work"
  : >status
  foreign_apt update
  foreign_apt download $packages
  for file in *.deb; do dpkg -x "$file" root; done
  # An absolute link would lead to the host's files.
  find root -type l -lname '/*' | while read -r link; do
    ln -sfnr "root$(readlink "$link")" "$link"
  done
  echo "$packages" >root/packages
  mv root "$sysroot"
  rm -rf "$work"
fi
echo "$sysroot"
