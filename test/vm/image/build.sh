#!/bin/bash
# Builds a machine with systemd, polkit, BlueZ and this machine's node: disk.img, vmlinuz and initrd.
# It needs root on Debian 12, whose kernel it takes for every suite.
#   test/vm/image/build.sh SUITE FOLDER
set -euo pipefail
suite=$1 folder=$2
recipe=$(dirname "$(realpath "$0")")
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
chmod 755 "$work"
cd "$work"

packages='bluez bluez-test-tools busybox-static dbus kmod libatomic1 libpam-systemd libstdc++6 polkitd
  systemd systemd-resolved systemd-sysv udev'
disk_modules='virtio_pci virtio_blk crc32c_generic ext4'
host_modules='virtio_console 9pnet_virtio 9p'
bluetooth_modules='hci_vhci rfcomm'
# The kernel loads these when systemd, pairing or bluetoothd asks for them.
other_modules='autofs4 bnep aes_generic cmac ctr drbg ecb jitterentropy_rng sha512_generic algif_hash
  algif_skcipher'

install_packages() {
  apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' |
    sed "s/ bookworm/ $suite/" | sort -u >sources.list
  mmdebstrap --quiet --variant=essential --include="$(echo $packages)" \
    --dpkgopt='path-exclude=/usr/share/'{doc,locale,man}'/*' "$suite" root - <sources.list
}

# Installing the kernel would keep 400 MB of modules, and make an initrd that is slow to boot.
unpack_kernel() {
  local package
  package=$(apt-cache depends linux-image-amd64 | sed -n 's/^ *Depends: //p')
  apt-get -qq -o APT::Sandbox::User=root download "$package"
  dpkg-deb --extract "$package"_*.deb kernel
  depmod --basedir kernel "${package#linux-image-}"
}

# Prints the files of modules in the order of loading. The emulated processor cannot run crc32c-intel.
files_of_modules() {
  modprobe --dirname "$work/kernel" --set-version "$version" --show-depends --all "$@" |
    sed -n "s|^insmod $work/kernel/\([^ ]*\).*|\1|p" | awk '!/crc32c-intel/ && !seen[$0]++'
}

install_modules() {
  local files
  files=$(files_of_modules $host_modules $bluetooth_modules $other_modules)
  (cd kernel && cp --parents $files lib/modules/*/modules.{order,builtin*} ../root/usr)
  depmod --basedir root "$version"
  printf '%s\n' $host_modules $bluetooth_modules >root/etc/modules-load.d/machine.conf
}

make_initrd() {
  mkdir -p initrd/{dev,disk}
  cp root/bin/busybox initrd
  echo '#!/busybox sh' >initrd/init
  for file in $(files_of_modules $disk_modules); do
    cp "kernel/$file" initrd
    echo "/busybox insmod /$(basename "$file")" >>initrd/init
  done
  cat >>initrd/init <<END
/busybox mount -t devtmpfs devtmpfs /dev
/busybox mount -t ext4 /dev/vda /disk
exec /busybox switch_root /disk /sbin/init
END
  chmod +x initrd/init
  (cd initrd && find . | cpio --quiet --create --format newc) >"$folder/initrd"
}

configure() {
  install "$(node -p process.execPath)" "$recipe"/{replug-adapters,serve-jobs} root/usr/local/bin
  install -m 644 "$recipe"/*.service root/etc/systemd/system
  # Fails here, and not in each check, if node needs a library that the machine lacks.
  chroot root /usr/local/bin/node --version >/dev/null
  mkdir root/share
  echo machine >root/etc/hostname
  chroot root useradd --create-home user
  systemctl --quiet --root=root enable bluetooth serve-jobs
  # These would only slow the boot.
  systemctl --quiet --root=root mask getty-static getty@tty1 serial-getty@ttyS0 ldconfig e2scrub_reap \
    {dpkg-db-backup,e2scrub_all,fstrim}.timer
}

apt-get update -qq
unpack_kernel &
install_packages
wait $!
version=$(ls kernel/lib/modules)
install_modules
make_initrd
configure
cp "kernel/boot/vmlinuz-$version" "$folder/vmlinuz"
mkfs.ext4 -q -d root "$folder/disk.img" 1G >/dev/null
