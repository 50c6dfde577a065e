#!/bin/sh
# Publishes the tarball of scripts/release.sh to npm, and as a GitHub release of the tag.
#   NPM_TOKEN=... GH_TOKEN=... scripts/publish.sh v1.2.3
set -eu
cd "$(dirname "$0")/.."

tag=${1:?give the tag, such as v1.2.3}
tarball=./release/libdbus-${tag#v}.tgz
if [ ! -f "$tarball" ]; then
  echo "There is no $tarball. Does the tag match the version in package.json?" >&2
  exit 1
fi
: "${NPM_TOKEN:?is not set}"

registry=$(npm config get registry)
env "npm_config_${registry#*:}:_authToken=$NPM_TOKEN" npm publish "$tarball"
gh release create "$tag" "$tarball" --verify-tag --generate-notes
