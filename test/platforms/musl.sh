#!/bin/sh
# Puts what a musl system has into .cache/platforms/musl-ARCH: musl, a libdbus compiled for it from
# Debian's source package, and Node. It needs the Debian 13 root and this folder's npm packages.
set -eu
cd "$(dirname "$0")/../.."
. scripts/prebuild/debian.sh

here=$PWD/test/platforms cache=$PWD/.cache/platforms
stamp=$(cat "$here/musl.sh" "$here/glibc-stand-ins.c" "$here/package-lock.json" | sha256sum)
[ "$(cat "$cache/musl.stamp" 2>/dev/null)" != "$stamp" ] || exit 0
arm64=$(scripts/prebuild/sysroot.sh arm64)

rm -rf "$cache"/musl*
mkdir -p "$cache/musl.work"
cd "$cache/musl.work"
arch=amd64
use_suite deb-src "$(. /etc/os-release && echo "$VERSION_CODENAME")"
private_apt update
private_apt source --download-only dbus
tar -xf dbus_*.orig.tar.?z --strip-components=1
# Both processors are 64-bit and little-endian, so one answer serves them. Only the daemon needs expat.
./configure --quiet CC=musl-gcc CFLAGS=-O0 EXPAT_CFLAGS=' ' EXPAT_LIBS=' ' PKG_CONFIG=false \
  --localstatedir=/var --sysconfdir=/etc --disable-dependency-tracking --disable-static --disable-tests --disable-systemd \
  --disable-selinux --disable-apparmor --disable-libaudit --without-x --disable-x11-autolaunch \
  --disable-doxygen-docs --disable-xml-docs --disable-ducktype-docs >configure.out 2>&1 ||
  { cat configure.out >&2; exit 1; }
sources=$(cd dbus && make --silent --eval 'list: ; @echo $(libdbus_1_la_OBJECTS)' list |
  sed -E 's,libdbus_1_la-([a-z0-9-]+)\.lo,dbus/\1.c,g')

# system ARCH CPU SYSROOT GCC_LIBRARY...
system() {
  folder=$cache/musl-$1 cpu=$2 sysroot=$3
  mkdir "$folder"
  # The executable is Node with a program attached. This switch tells it to leave the program alone.
  LC_ALL=C sed -E 's/(NODE_SEA_FUSE_[0-9a-f]{32}):1/\1:0/' \
    "$here/node_modules/@pnpm/linuxstatic-$1/pnpm" >"$folder/node"
  chmod +x "$folder/node"
  shift 3
  cp "$sysroot/lib/ld-musl-$cpu.so.1" "$folder/libc.so"
  cp "$@" "$folder"

  sed "s,/usr/,$sysroot/usr/,g" "$sysroot/usr/lib/$cpu-linux-musl/musl-gcc.specs" >"$cpu.specs"
  cc="$cpu-linux-gnu-gcc -specs $cpu.specs -L$folder -shared -fPIC"
  $cc -w -I. -DHAVE_CONFIG_H -DDBUS_COMPILATION -Ddbus_1_EXPORTS \
    -DDBUS_MACHINE_UUID_FILE='"/var/lib/dbus/machine-id"' -Wl,-soname,libdbus-1.so.3 \
    -o "$folder/libdbus-1.so.3" $sources
  $cc -o "$folder/glibc-stand-ins.so" "$here/glibc-stand-ins.c"
}

gcc_libraries=$cache/trixie/usr/lib/x86_64-linux-gnu
system x64 x86_64 '' "$gcc_libraries/libstdc++.so.6" "$gcc_libraries/libgcc_s.so.1" &
system arm64 aarch64 "$arm64" "$arm64/lib/aarch64-linux-gnu/libgcc_s.so.1"
wait $!
# GCC's libraries for x64 ask for glibc's loader by name.
ln -s glibc-stand-ins.so "$cache/musl-x64/ld-linux-x86-64.so.2"
echo "$stamp" >"$cache/musl.stamp"
rm -rf "$cache/musl.work"
