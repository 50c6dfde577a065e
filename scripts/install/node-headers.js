const { spawnSync } = require('node:child_process');
const { existsSync, mkdirSync, readdirSync } = require('node:fs');
const { join, resolve } = require('node:path');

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

function download(scratch) {
  const folder = join(scratch, 'headers');
  mkdirSync(folder);
  // npm and npx put their own node-gyp on the PATH.
  const args = ['install', `--devdir=${folder}`, '--loglevel=warn'];
  const { status } = spawnSync('node-gyp', args, { stdio: ['ignore', 'ignore', 'inherit'] });
  if (status === 0) return join(folder, readdirSync(folder)[0]);
  throw new Error(`The build cannot find the headers of Node, and node-gyp did not download them.
Set npm_config_nodedir to a folder that has them in include/node, or install them:
  Debian, Ubuntu:  apt-get install libnode-dev
  Fedora:          dnf install nodejs-devel
  Alpine:          apk add nodejs-dev`);
}

/** The folders to search for Node's headers. If there are none, they are fetched into `scratch`. */
exports.headerFolders = (scratch) => {
  const directory = resolve(exports.nodeDirectory() ?? download(scratch));
  // The last two are those of Node's source tree.
  const folders = ['include/node', 'src', 'deps/uv/include'].map((name) => join(directory, name));
  if (folders.some((folder) => existsSync(join(folder, 'node_api.h')))) return folders;
  throw new Error(`${directory} has no include/node/node_api.h. Check npm_config_nodedir.`);
};
