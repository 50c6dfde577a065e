const { existsSync } = require('node:fs');
const { join } = require('node:path');

/**
 * The folder that has Node's headers under include/node. Most installations of Node carry them,
 * which saves a download. Undefined leaves it to node-gyp to fetch them.
 */
exports.nodeDirectory = () => {
  const { npm_config_nodedir: given, npm_config_target: otherVersion } = process.env;
  if (given || otherVersion) return given || undefined;
  const prefix = join(process.execPath, '../..');
  return existsSync(join(prefix, 'include/node/common.gypi')) ? prefix : undefined;
};

exports.nodeHeaderOptions = () => {
  const directory = exports.nodeDirectory();
  return directory ? [`--nodedir=${directory}`] : [];
};
