# CMakeLists.txt and scripts/install/flags.js describe the same build. Change the three together.
{
  "variables": {
    "werror": "<!(node -p \"process.env.LIBDBUS_WERROR === '1' ? 1 : 0\")",
  },
  "targets": [
    {
      "target_name": "libdbus",
      "conditions": [
        # Tools such as @electron/rebuild build every binding.gyp, on every system.
        ["OS!='linux'", {"type": "none"}, {
          # gyp strips "lib" from the name of a target's file.
          "product_prefix": "lib",
          "sources": ["native/all.cc"],
          # The first is in a checkout, the second in the package.
          "include_dirs": ["node_modules/node-addon-api", "dist/vendor/node-addon-api"],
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
          "ldflags": [
            # An abandoned connect thread may outlive the worker that loaded the addon.
            "-Wl,-z,nodelete",
            # A runtime other than Node may lack functions of libuv, which are then never called.
            "-Wl,-z,lazy",
          ],
          "libraries": ["<!@(${PKG_CONFIG:-pkg-config} --libs dbus-1)"],
          "conditions": [["werror==1", {"cflags_cc": ["-Werror"]}]],
        }],
      ],
    },
  ],
}
