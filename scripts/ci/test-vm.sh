#!/bin/bash
# Runs test/vm/*.check.ts on an emulated machine with systemd, polkit and BlueZ and no network device,
# with the build that scripts/test.sh has made. It needs root on x64 Debian 12.
#   scripts/ci/test-vm.sh [--debian 12|13] [VITEST ARGUMENTS]
#   scripts/ci/test-vm.sh [--debian 12|13] --keep    only boots, and leaves the machine running
#   LIBDBUS_VM=FOLDER scripts/ci/test-vm.sh [VITEST ARGUMENTS]    uses a machine that was kept
set -euo pipefail
cd "$(dirname "$0")/../.."

debian=12 keep=
while true; do
  case ${1:-} in
    --debian) debian=${2:-} && shift $(($# > 1 ? 2 : 1)) ;;
    --keep) keep=yes && shift ;;
    *) break ;;
  esac
done
case $debian in
  12) suite=bookworm ;;
  13) suite=trixie ;;
  *) echo "--debian takes 12 or 13, not '$debian'." >&2 && exit 2 ;;
esac
image=$PWD/.cache/vm/debian-$debian

build_image() {
  local recipe sudo=
  recipe=$(node --version | cat - test/vm/image/* | sha256sum)
  [ "$(cat "$image/recipe" 2>/dev/null)" != "$recipe" ] || return 0
  echo "Building a Debian $debian machine in .cache"
  rm -rf "$image"
  mkdir -p "$image"
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo env PATH="$PATH:/usr/sbin" test/vm/image/build.sh "$suite" "$image"
  echo "$recipe" >"$image/recipe"
}

boot() {
  echo "Booting Debian $debian"
  mkdir -p "$LIBDBUS_VM/share/jobs"
  mkfifo "$LIBDBUS_VM"/port.{in,out}
  # With `snapshot`, no run changes the image.
  qemu-system-x86_64 -nodefaults -nic none -display none -no-reboot -accel tcg -m 1536 \
    -kernel "$image/vmlinuz" -initrd "$image/initrd" \
    -append 'console=ttyS0 quiet rw panic=-1 mitigations=off cryptomgr.notests' \
    -drive "file=$image/disk.img,format=raw,if=virtio,snapshot=on" \
    -virtfs "local,path=$LIBDBUS_VM/share,mount_tag=share,security_model=none" \
    -chardev "pipe,id=port,path=$LIBDBUS_VM/port" -device virtio-serial -device virtserialport,chardev=port \
    -serial "file:$LIBDBUS_VM/console.log" </dev/null &>"$LIBDBUS_VM/qemu.log" &
  qemu=$!
  local deadline=$((SECONDS + 600))
  until [ -e "$LIBDBUS_VM/share/ready" ]; do
    if ! kill -0 "$qemu" 2>/dev/null || ((SECONDS > deadline)); then
      echo 'The machine did not boot.' >&2
      cat "$LIBDBUS_VM"/*.log >&2
      exit 1
    fi
    sleep 1
  done
}

end_machine() {
  if [ -n "${qemu:-}" ] && kill "$qemu" 2>/dev/null; then wait "$qemu" || true; fi
  rm -rf "$LIBDBUS_VM"
}

if [ -z "${LIBDBUS_VM:-}" ]; then
  scripts/set-up.sh debian cpio e2fsprogs kmod mmdebstrap qemu-system-x86 systemd
  build_image
  LIBDBUS_VM=$(mktemp -d -t libdbus-vm-XXXXXX)
  export LIBDBUS_VM
  trap end_machine EXIT
  boot
  if [ -n "$keep" ]; then
    trap - EXIT
    echo "To use it:  LIBDBUS_VM=$LIBDBUS_VM scripts/ci/test-vm.sh"
    echo "To end it:  kill $qemu && rm -r $LIBDBUS_VM"
    exit
  fi
fi

node_modules/.bin/vitest run --no-cache --config test/vm/vitest.config.mts "$@"
