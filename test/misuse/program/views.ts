// The operations on typed signals and live views.
import { destination, member, signal, some } from './arguments.js';
import { listener, REGISTRATION } from './buses.js';
import { random } from './context.js';
import { callback, type Operation } from './operation.js';
import { Thing } from './thing.js';

// Always with a timeout: a view may be forgotten, and then nothing else would end the wait.
const until: Operation = {
  args: () => [callback(() => random.oneIn(2)), { timeout: random.below(20), ...some({ signal }) }],
  when: (_, [, options]) => typeof options?.timeout === 'number' && options.timeout < 20,
};

const track: Operation = { args: () => [callback(() => random.oneIn(2)), callback()] };
const reload: Operation = { args: () => [] };

export const VIEW_OPERATIONS = {
  Bus: {
    'onSignal()': {
      args: () => [
        Thing,
        member(),
        some({ sender: destination(), pathNamespace: '/a' }),
        ...listener(),
      ],
      needsOpen: true,
    },
  },
  LiveProperties: { 'until()': until, 'reload()': reload },
  LiveObjects: { 'of()': { args: () => [Thing] }, 'reload()': reload },
  LiveObjectsOf: {
    ...REGISTRATION,
    'until()': until,
    'track()': track,
    'waitFor()': until,
    'reload()': reload,
  },
};
