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

# The native Node runs the build, and the target's has the headers.
DEPENDS = "dbus nodejs nodejs-native"
RDEPENDS:${PN} = "nodejs"

inherit pkgconfig

LIBDBUS_DIR = "${nonarch_libdir}/node_modules/libdbus"

do_configure[noexec] = "1"

do_compile() {
    npm_config_nodedir=${STAGING_DIR_HOST}${prefix} node ${S}/dist/cli/main.js build
}

# Prebuilds stay out: those for other machines would fail stripping and QA.
do_install() {
    install -d ${D}${LIBDBUS_DIR} ${D}${bindir}
    cp -R --no-preserve=ownership ${S}/package.json ${S}/LICENSE ${S}/dist ${D}${LIBDBUS_DIR}
    install -Dm 0755 -t ${D}${LIBDBUS_DIR}/build/Release ${S}/build/Release/libdbus.node
    chmod 0755 ${D}${LIBDBUS_DIR}/dist/cli/main.js
    ln -sr ${D}${LIBDBUS_DIR}/dist/cli/main.js ${D}${bindir}/libdbus

    # Only a compiler needs these.
    find ${D}${LIBDBUS_DIR}/dist \( -name '*.h' -o -name '*.d.ts' -o -name '*.d.mts' \) -delete
    find ${D}${LIBDBUS_DIR}/dist -type d -empty -delete
}

FILES:${PN} += "${LIBDBUS_DIR}"
