#!/bin/sh
# Runs a command in a root from debian-root.sh, with this machine's Node. The checkout and the folder
# for temporary files are where they are outside. It needs root.
#   test/platforms/in-root.sh SUITE COMMAND...
set -eu
PATH=$PATH:/usr/sbin
[ -n "${LIBDBUS_OWN_MOUNTS:-}" ] || LIBDBUS_OWN_MOUNTS=1 exec unshare --mount "$0" "$@"
unset LIBDBUS_OWN_MOUNTS

checkout=$(cd "$(dirname "$0")/../.." && pwd -P)
root=$checkout/.cache/platforms/$1
shift
mount --bind "$root" "$root"
for folder in /dev /proc "${TMPDIR:-/tmp}" "$checkout"; do
  mkdir -p "$root$folder"
  mount --rbind "$folder" "$root$folder"
done
touch "$root/usr/bin/node"
mount --bind "$(node --print process.execPath)" "$root/usr/bin/node"
# Not chroot, inside which the kernel allows no user namespaces.
pivot_root "$root" "$root/mnt"
# Node would warn that the certificates are missing.
exec /usr/bin/env --chdir="$PWD" --unset=NODE_EXTRA_CA_CERTS PATH=/usr/bin "$@"
