const { existsSync } = require('node:fs');
const { join } = require('node:path');

/** Points node-gyp at the headers that come with most Node installations, to save a download. */
exports.nodeHeaderOptions = () => {
  const { npm_config_nodedir: nodedir, npm_config_target: target } = process.env;
  if (nodedir || target) return [];
  const prefix = join(process.execPath, '../..');
  return existsSync(join(prefix, 'include/node/common.gypi')) ? [`--nodedir=${prefix}`] : [];
};
