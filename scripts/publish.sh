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

# A prerelease, such as 1.2.3-rc.1, is only for those who ask for it.
case ${tag%%+*} in
  *-*) channel=next prerelease=--prerelease ;;
  *) channel=latest prerelease= ;;
esac

registry=$(npm config get registry)
env "npm_config_${registry#*:}:_authToken=$NPM_TOKEN" npm publish "$tarball" --tag "$channel"
gh release create "$tag" "$tarball" --verify-tag --generate-notes $prerelease
