#!/bin/sh
# Runs clang-tidy on the addon, with the checks of .clang-tidy. Any finding fails.
set -eu
cd "$(dirname "$0")/../.."

scripts/set-up.sh analysis

# The static analyzer looks into included sources only if the main file has this in its name.
unit=.cache/UnifiedSource.cc
mkdir -p .cache
cp native/all.cc $unit
# With its default budget of paths, it would spend minutes inside node-addon-api.
clang-tidy --quiet $unit -- $(node scripts/compile/print-flags.mjs) -Inative -Wall -Wextra -Wshadow \
  -Xclang -analyzer-config -Xclang max-nodes=15000
echo 'clang-tidy found nothing'
