#!/bin/sh
# Installs conda-forge's Zig into .cache, unless that has been done, and prints the program's path.
set -eu
cd "$(dirname "$0")/../.."

version=0.15.2
folder=$PWD/.cache/zig-$version
if [ ! -e "$folder/complete" ]; then
  if ! command -v micromamba >/dev/null; then
    echo 'The prebuilds for musl need Zig from conda-forge. Install micromamba, and run this again.' >&2
    exit 1
  fi
  rm -rf "$folder"
  micromamba create --yes --quiet --prefix "$folder" --channel conda-forge "zig=$version" >&2
  : >"$folder/complete"
fi
echo "$folder/bin/zig"
