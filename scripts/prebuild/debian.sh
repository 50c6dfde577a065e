# Functions that get files from Debian's archive without touching the host's own packages. They need
# no root. To be sourced.

# The archive that this machine's apt uses.
debian_mirror() (
  . /etc/os-release
  apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $VERSION_CODENAME" | head -n 1
)

# private_apt ARGUMENT...: apt-get for $arch, as if nothing were installed, with its state in the
# current folder. A sources.list there takes the place of the machine's sources.
private_apt() {
  mkdir -p lists/partial cache/archives/partial
  : >status
  if [ -e sources.list ]; then
    set -- -o Dir::Etc::SourceList="$PWD/sources.list" -o Dir::Etc::SourceParts=- "$@"
  fi
  apt-get -qq -o APT::Architecture="$arch" -o APT::Architectures::="$arch" \
    -o Dir::State::Lists="$PWD/lists" -o Dir::State::status="$PWD/status" \
    -o Dir::Cache="$PWD/cache" -o Acquire::Languages=none -o APT::Sandbox::User="$(id -un)" "$@" >&2
}

# use_suite deb|deb-src SUITE: makes private_apt take binary or source packages from that suite.
use_suite() {
  echo "$1 [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $(debian_mirror) $2 main" >sources.list
}

# unpack FOLDER FILE...
unpack() (
  folder=$1
  shift
  mkdir -p "$folder"
  for file; do dpkg-deb --fsys-tarfile "$file" | tar -x --keep-directory-symlink -C "$folder"; done
  # An absolute link would lead to the host's files.
  find "$folder" -type l -lname '/*' | while read -r link; do
    ln -sfnr "$folder$(readlink "$link")" "$link"
  done
)
