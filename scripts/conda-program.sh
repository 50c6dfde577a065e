#!/bin/sh
# Installs a package of conda-forge into .cache, unless that has been done, and prints the path of
# one of its programs.
#   scripts/conda-program.sh nodejs=24.16.0 node
set -eu
cd "$(dirname "$0")/.."

package=$1 program=$2
folder=$PWD/.cache/conda/$(echo "$package" | tr = -)

# Two test files may want the same one at once.
mkdir -p .cache/conda
exec 9>.cache/conda/lock
flock 9

if [ ! -e "$folder/complete" ]; then
  if ! command -v micromamba >/dev/null; then
    echo "This needs $package from conda-forge. Install micromamba, and run it again." >&2
    exit 1
  fi
  rm -rf "$folder"
  micromamba create --yes --quiet --prefix "$folder" --channel conda-forge "$package" >&2
  : >"$folder/complete"
fi
echo "$folder/bin/$program"
