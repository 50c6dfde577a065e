{
  "variables": {
    "werror": "<!(node -p \"process.env.LIBDBUS_WERROR === '1' ? 1 : 0\")",
  },
  "targets": [
    {
      "target_name": "libdbus",
      # gyp strips "lib" from the name of a target's file.
      "product_prefix": "lib",
      "sources": [
        "native/addon.cc",
        "native/callback.cc",
        "native/connection.cc",
        "native/credentials.cc",
        "native/descriptors.cc",
        "native/driver.cc",
        "native/environment.cc",
        "native/errors.cc",
        "native/header_fields.cc",
        "native/message.cc",
        "native/opener.cc",
        "native/pending_call.cc",
        "native/receiver.cc",
        "native/server.cc",
        "native/timeouts.cc",
        "native/walker.cc",
        "native/watches.cc",
        "native/wire.cc",
      ],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": [
        "NAPI_VERSION=8",
        "NODE_ADDON_API_CPP_EXCEPTIONS",
        "NODE_ADDON_API_CPP_EXCEPTIONS_ALL",
        "NODE_ADDON_API_DISABLE_DEPRECATED",
        # A worker that is being terminated cannot take an exception.
        "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS",
      ],
      "cflags": ["<!@(${PKG_CONFIG:-pkg-config} --cflags 'dbus-1 >= 1.12')"],
      "cflags_cc!": ["-fno-exceptions"],
      "cflags_cc": ["-fexceptions", "-fvisibility=hidden", "-Wall", "-Wextra"],
      # An abandoned connect thread may outlive the worker that loaded the addon.
      "ldflags": ["-Wl,-z,nodelete"],
      "libraries": ["<!@(${PKG_CONFIG:-pkg-config} --libs dbus-1)"],
      "conditions": [["werror==1", {"cflags_cc": ["-Werror"]}]],
    },
  ],
}
