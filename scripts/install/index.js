// The install script of a git URL or a source tarball, which have no prebuilds. A release has none.
// In a checkout it runs before dist/ exists.
const { compile } = require('./compile.js');

// Elsewhere the package installs without a binary, so that cross-platform apps can depend on it.
if (process.platform === 'linux') {
  try {
    compile();
  } catch (error) {
    console.error(
      `libdbus has to be compiled, because this copy has no prebuilds. ${error.message}`,
    );
    process.exitCode = 1;
  }
}
