SUMMARY = "An example system service in Node.js"
DESCRIPTION = "Offers com.example.Greeter on the system bus, as a user of its own."
LICENSE = "MIT"
LIC_FILES_CHKSUM = "file://${COMMON_LICENSE_DIR}/MIT;md5=0835ade698e0bcf8506ecda2f7b4f302"

# With subdir, the files land in the default S of both 5.0 and 6.0.
SRC_URI = " \
    file://greeter.mjs;subdir=${BP} \
    file://com.example.Greeter.conf;subdir=${BP} \
    file://libdbus-greeter.service;subdir=${BP} \
"

inherit features_check systemd useradd

REQUIRED_DISTRO_FEATURES = "systemd"
SYSTEMD_SERVICE:${PN} = "libdbus-greeter.service"

USERADD_PACKAGES = "${PN}"
USERADD_PARAM:${PN} = "--system --no-create-home --home-dir / --shell /sbin/nologin --user-group greeter"

# Beside libdbus, which is where Node looks for it.
GREETER_DIR = "${nonarch_libdir}/node_modules/${BPN}"

do_configure[noexec] = "1"
do_compile[noexec] = "1"

do_install() {
    install -Dm 0644 -t ${D}${GREETER_DIR} ${S}/greeter.mjs
    install -Dm 0644 -t ${D}${datadir}/dbus-1/system.d ${S}/com.example.Greeter.conf
    install -Dm 0644 -t ${D}${systemd_system_unitdir} ${S}/libdbus-greeter.service
    sed -i -e 's|@BINDIR@|${bindir}|' -e 's|@GREETER_DIR@|${GREETER_DIR}|' \
        ${D}${systemd_system_unitdir}/libdbus-greeter.service
}

FILES:${PN} += "${GREETER_DIR} ${datadir}/dbus-1/system.d"
RDEPENDS:${PN} = "dbus node-libdbus nodejs"
