'use strict';
const { test } = require('node:test');

for (const [name, step] of require('./tour.cjs')) {
  test(name, (t) => {
    t.mock.timers.enable();
    return step();
  });
}
