#!/bin/sh
# Unpacks enough of another Debian release for Node and the tests into .cache/platforms/SUITE. Nothing
# is configured, which is what takes debootstrap its time.
#   test/platforms/debian-root.sh SUITE
set -eu
cd "$(dirname "$0")/../.."
. scripts/prebuild/debian.sh

suite=$1 arch=amd64
packages='dbus libdbus-1-dev libstdc++6 dash coreutils util-linux python3-minimal libc6-dev systemd'
root=$PWD/.cache/platforms/$suite
work=$root.work
[ "$(cat "$root/packages" 2>/dev/null)" != "$packages" ] || exit 0

rm -rf "$root" "$work"
mkdir -p "$work/root"
cd "$work"
use_suite deb "$suite"
private_apt update
private_apt install --download-only --no-install-recommends --yes $packages
# For dbus-test-tool, which needs none of what the rest of its package does.
private_apt download dbus-tests

# Newer releases count on these being links into /usr, and older ones do not mind.
for folder in bin sbin lib lib64; do
  mkdir -p "root/usr/$folder"
  ln -s "usr/$folder" "root/$folder"
done
unpack root cache/archives/*.deb ./*.deb
ln -sf dash root/usr/bin/sh
mkdir -p root/dev root/proc root/tmp root/etc root/mnt
printf 'root:x:0:0::/tmp:/bin/sh\nnobody:x:65534:65534::/:/bin/false\n' >root/etc/passwd
printf 'root:x:0:\nnogroup:x:65534:\n' >root/etc/group
od -An -N16 -tx1 /dev/urandom | tr -d ' ' >root/etc/machine-id
echo "$packages" >root/packages
mv root "$root"
rm -rf "$work"
