#!/bin/sh
# Formats all code. With --check it changes nothing, and fails if it would have.
set -eu
cd "$(dirname "$0")/.."

if [ "${1:-}" = --check ]; then
  prettier=--check clang_format='--dry-run --Werror'
else
  prettier=--write clang_format=-i
fi

status=0
node_modules/.bin/prettier $prettier --log-level warn . || status=1
find native test/peers bench/c -type f \( -name '*.c' -o -name '*.cc' -o -name '*.cpp' -o -name '*.h' \) \
  -exec clang-format $clang_format {} + || status=1
exit $status
