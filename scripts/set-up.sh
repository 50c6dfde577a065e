#!/bin/sh
# Installs what is missing, and builds the package.
#   scripts/set-up.sh build       what building and the demo need
#   scripts/set-up.sh test        that, and the services and tools of the test suite
#   scripts/set-up.sh cmake       what the test suite needs, and CMake
#   scripts/set-up.sh analysis    what the test suite needs, clang-tidy and the sanitizers
#   scripts/set-up.sh release     what building needs, and the cross compilers (Debian only)
#   scripts/set-up.sh packaging   what a release needs, and the tools that try it out (Debian only)
#   scripts/set-up.sh debian PACKAGE...   those packages, and no build (Debian only)
set -eu
cd "$(dirname "$0")/.."

purpose=${1:-}
case $purpose in
  build | test | cmake | analysis | release | packaging | debian) ;;
  *) echo "Usage: $0 build|test|cmake|analysis|release|packaging|debian" >&2; exit 2 ;;
esac

has() { command -v "$1" >/dev/null; }
has_file() {
  for file; do [ -e "$file" ] && return; done
  return 1
}

debian='' fedora='' alpine=''

# need DEBIAN FEDORA ALPINE CHECK...: notes the packages if the check fails.
need() {
  if ! (shift 3 && "$@") >/dev/null 2>&1; then
    debian="$debian $1" fedora="$fedora $2" alpine="$alpine $3"
  fi
}

needs_of_build() {
  need g++ gcc-c++ g++ has "${CXX:-g++}"
  need make make make has make
  need python3 python3 python3 has python3
  need pkg-config pkgconf-pkg-config pkgconf has pkg-config
  need libdbus-1-dev dbus-devel dbus-dev pkg-config --exists dbus-1
  need dbus-daemon dbus-daemon dbus has dbus-daemon
}

needs_of_test() {
  needs_of_build
  need dbus-bin dbus-tools dbus has dbus-monitor
  need dbus-tests dbus-tests dbus has dbus-test-tool
  need upower upower upower has_file /usr/libexec/upowerd /usr/lib/upower/upowerd /usr/lib/upowerd
  need polkitd polkit polkit has_file /usr/lib/polkit-1/polkitd /usr/libexec/polkitd
  need systemd systemd elogind has busctl
  need libglib2.0-bin glib2 glib has gdbus
  need python3-dbusmock python3-dbusmock py3-dbusmock /usr/bin/python3 -c 'import dbusmock'
  need python3-gi python3-gobject py3-gobject3 /usr/bin/python3 -c 'from gi.repository import Gio'
  need xdg-dbus-proxy xdg-dbus-proxy xdg-dbus-proxy has xdg-dbus-proxy
  need busybox busybox busybox has busybox
  need clang-format clang-tools-extra clang-extra-tools has clang-format
}

needs_of_cmake() {
  needs_of_test
  need cmake cmake cmake has cmake
}

needs_of_analysis() {
  needs_of_test
  need clang-tidy clang-tools-extra clang-extra-tools has clang-tidy
  need patchelf patchelf patchelf has patchelf
  need g++ 'libasan libubsan' g++ has_file "$("${CXX:-g++}" -print-file-name=libasan.so 2>/dev/null)"
}

needs_of_release() {
  needs_of_build
  need g++-aarch64-linux-gnu '' '' has aarch64-linux-gnu-g++
  need g++-arm-linux-gnueabihf '' '' has arm-linux-gnueabihf-g++
}

needs_of_packaging() {
  needs_of_release
  need qemu-user '' '' has qemu-arm
  need git '' '' has git
  need cmake '' '' has cmake
  # For Node 26.
  need libatomic1 '' '' has_file /usr/lib/x86_64-linux-gnu/libatomic.so.1
}

is_installed() { [ "$(dpkg-query -W -f '${db:Status-Status}' "$1")" = installed ]; }

needs_of_debian() {
  for package; do need "$package" '' '' is_installed "$package"; done
}

name_packages_and_stop() {
  cat >&2 <<END
Install these packages, or your system's equivalents, and run this again:
  Debian, Ubuntu:  apt-get install$debian
  Fedora:          dnf install$fedora
  Alpine:          apk add$alpine
END
  exit 1
}

install_missing() {
  has apt-get || name_packages_and_stop
  sudo=
  if [ "$(id -u)" != 0 ]; then
    has sudo || name_packages_and_stop
    sudo=sudo
  fi
  echo "Installing with ${sudo:+sudo }apt-get:$debian"
  $sudo apt-get update -qq
  # Ubuntu 22.04 and Debian 11 have the daemon and its tools in one package.
  if ! apt-cache show dbus-daemon 2>/dev/null | grep -q .; then
    debian=$(echo "$debian" | sed 's/dbus-daemon/dbus/; s/dbus-bin/dbus/')
  fi
  # The tests run their own copies of the services. SYSTEMD_OFFLINE keeps systemd from starting them.
  $sudo env DEBIAN_FRONTEND=noninteractive SYSTEMD_OFFLINE=1 \
    apt-get -o DPkg::Lock::Timeout=600 install -y -qq --no-install-recommends $debian
}

modules_match_lock() {
  node -e '
    const installed = require("./node_modules/.package-lock.json").packages;
    const current = ([path, { version, optional }]) =>
      !path || (installed[path] ? installed[path].version === version : optional);
    process.exitCode = Object.entries(require("./package-lock.json").packages).every(current) ? 0 : 1;
  ' 2>/dev/null
}

if ! has node || ! has npm; then
  echo 'Install Node.js with npm, and run this again.' >&2
  exit 1
fi

shift
"needs_of_$purpose" "$@"
[ -z "$debian" ] || install_missing
[ "$purpose" != debian ] || exit 0

if ! modules_match_lock; then
  echo 'Installing the npm packages of package-lock.json'
  # Without scripts, because npm would otherwise compile the addon a second time.
  npm ci --include=dev --ignore-scripts --no-audit --no-fund
fi

echo 'Building'
npm run --silent build
