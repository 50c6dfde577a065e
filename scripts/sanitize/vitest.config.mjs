import base from '../../vitest.config.mts';

// vitest itself runs on the ordinary Node. Its workers, and so their children, get the other.
process.execPath = process.env.SANITIZED_NODE;

export default (environment) => {
  const config = base(environment);
  const { test } = config;
  // First, so that its hook runs last.
  test.setupFiles.unshift('scripts/sanitize/setup.mjs');
  // These are about types, text and the command line, and take a third of the time.
  test.exclude.push('test/{api,cli,description,docs,interfaces,types}/**');
  test.testTimeout *= 3;
  if (environment.mode === 'canary') test.include = ['scripts/sanitize/canary.test.mjs'];
  return config;
};
