SUMMARY = "D-Bus for Node.js"
DESCRIPTION = "The npm package libdbus: libdbus-1 on Node's event loop, and the libdbus command."

# The package carries the headers of node-addon-api (MIT) and the parser parse-xml (ISC).
LICENSE = "MIT & ISC"
LIC_FILES_CHKSUM = " \
    file://LICENSE;md5=38b052bc8bd80d0df0cf55cd30fa8c49 \
    file://dist/vendor/node-addon-api/LICENSE.md;md5=fc3ff1120869be6b3cce17f9a06bfe2e \
    file://dist/vendor/parse-xml/LICENSE;md5=21b3e27f78b302c65d88d9af5bf43a97 \
"

# The tarball of `npm pack` or scripts/release.sh, by default in files/ beside this recipe. It has no
# dependencies, so the npm fetchers, which 6.0 has disabled, are not needed.
LIBDBUS_TARBALL ?= "file://libdbus-${PV}.tgz"
SRC_URI = "${LIBDBUS_TARBALL};subdir=${BP};striplevel=1"

DEPENDS = "dbus"

inherit npm pkgconfig

LIBDBUS_MODULE = "node_modules/libdbus"

# The class compiles outside S and B, the only folders that are kept out of debug information.
CXXFLAGS:append = " -ffile-prefix-map=${NPM_BUILD}/lib/${LIBDBUS_MODULE}=${TARGET_DBGSRC_DIR}"

do_install:append() {
    cd ${D}${nonarch_libdir}/${LIBDBUS_MODULE}
    # Binaries for other machines would fail stripping and QA.
    rm -rf prebuilds
    # Only a compiler needs these.
    rm -rf native scripts binding.gyp CMakeLists.txt dist/vendor/node-addon-api/*.h
    find dist \( -name '*.d.ts' -o -name '*.d.mts' \) -delete
    find dist -type d -empty -delete
}
