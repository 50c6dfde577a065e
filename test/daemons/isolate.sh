# isolate.sh FOLDER COMMAND...: furnishes the new namespaces of scripts/ci/test-daemons.sh, and runs the
# command in them. The packages in the folder appear in /usr. Whatever is left running ends with it.
set -eu
[ $$ = 1 ] || { echo 'Run scripts/ci/test-daemons.sh instead.' >&2; exit 2; }

# The machine's sockets, and the state of its services.
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /var/lib
# Its devices and control groups. A read-only /sys also tells NetworkManager not to wait for udev.
mount -t sysfs -o ro sysfs /sys
mount -t tmpfs tmpfs /sys/fs/cgroup
# Its radios, which NetworkManager would switch.
[ ! -e /dev/rfkill ] || mount --bind /dev/null /dev/rfkill
ip link set lo up

for package in "$1"/*.deb; do dpkg-deb --extract "$package" /run/unpacked; done
mount -t overlay overlay -o lowerdir=/run/unpacked/usr:/usr /usr

# Avahi looks its user up even if it is to stay root.
for file in passwd group; do
  { cat /etc/$file; sed -n 's/^root:/avahi:/p' /etc/$file; } >/run/$file
  mount --bind /run/$file /etc/$file
done

mkdir /run/home /run/tmp /var/lib/xkb /var/lib/NetworkManager
export HOME=/run/home TMPDIR=/run/tmp LANG=C.UTF-8 LIBDBUS_TEST_DAEMONS="$1"
shift
# Not with exec: the first process has to collect the orphans.
"$@"
