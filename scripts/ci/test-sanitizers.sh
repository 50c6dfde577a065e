#!/bin/sh
# Runs the tests under AddressSanitizer, UndefinedBehaviorSanitizer and LeakSanitizer, in a copy of
# the tree. Arguments go to vitest.
set -eu
cd "$(dirname "$0")/../.."

export LIBDBUS_WERROR=1
scripts/set-up.sh analysis

work=$PWD/.cache/sanitize
rm -rf "$work"
mkdir -p "$work/bin" "$work/tree/build/Release"
tar --create --exclude=./.cache --exclude=./.git --exclude=./build --exclude=node_modules \
  --exclude=./prebuilds --exclude=./release . | tar --extract --directory "$work/tree"
ln -s "$PWD/node_modules" "$work/tree/node_modules"
cd "$work/tree"

echo 'Building with sanitizers'
flags="$(node scripts/compile/print-flags.mjs) -shared -fPIC -O1 -g1 -fno-omit-frame-pointer
  -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS"
${CXX:-g++} $flags -Wl,-z,nodelete -o build/Release/libdbus.node native/all.cc \
  $(pkg-config --libs dbus-1)
${CXX:-g++} $flags -o build/leak-check.node scripts/sanitize/leak-check.cc

# The runtime has to be a process's first library. LD_PRELOAD would also put it into the daemons
# and compilers that the tests start, so a copy of Node is linked to it instead.
cp "$(node -p process.execPath)" "$work/bin/node"
patchelf --add-needed "$(realpath "$(${CXX:-g++} -print-file-name=libasan.so)")" "$work/bin/node"
ln -s "$(node -p 'path.resolve(process.execPath, "../../include")')" "$work/include"

exec node scripts/sanitize/run.mjs "$work" "$@"
