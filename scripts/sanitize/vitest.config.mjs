import base from '../../vitest.config.mts';

// vitest itself runs on the ordinary Node. Its workers, and so their children, get the other.
process.execPath = process.env.SANITIZED_NODE;

export default (environment) => {
  const config = base(environment);
  const { test } = config;
  // First, so that its hook runs last.
  test.setupFiles.unshift('scripts/sanitize/setup.mjs');
  // These are about types, text, and logic in JavaScript. They take much of the time.
  test.exclude.push(
    'test/{api,cli,description,docs,examples,interfaces,packaging,site,support,types}/**',
    'test/client/{signals,views}/**',
    'test/service/{bookkeeping,last-changes,late-announcements,send-queue,*-model}.test.ts',
  );
  test.testTimeout *= 3;
  if (environment.mode === 'canary') test.include = ['scripts/sanitize/canary.test.mjs'];
  return config;
};
