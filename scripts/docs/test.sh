#!/bin/sh
# Builds the site from the build that scripts/test.sh has made, and tries it in Chromium.
set -eu
cd "$(dirname "$0")/../.."

command -v chromium >/dev/null || scripts/set-up.sh debian chromium
node scripts/docs/build.mjs
node_modules/.bin/vitest run --config test/site/vitest.config.mts "$@"
