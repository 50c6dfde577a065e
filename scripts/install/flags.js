// How the addon compiles without gyp. binding.gyp gives the reasons.

exports.LANGUAGE_FLAGS = [
  '-std=gnu++17',
  '-fno-rtti',
  '-DNAPI_VERSION=8',
  '-DNODE_ADDON_API_CPP_EXCEPTIONS',
  '-DNODE_ADDON_API_CPP_EXCEPTIONS_ALL',
  '-DNODE_ADDON_API_DISABLE_DEPRECATED',
  '-DNODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
  // As libuv is built. node-gyp sets this by itself.
  '-D_FILE_OFFSET_BITS=64',
];

// -Wno-psabi: on 32-bit ARM, GCC has pages of notes about a change in its version 7.
exports.CODE_FLAGS = ['-O2', '-fPIC', '-pthread', '-fvisibility=hidden', '-Wno-psabi'];

exports.LINK_FLAGS = ['-shared', '-pthread', '-Wl,-z,nodelete', '-Wl,-z,lazy'];
