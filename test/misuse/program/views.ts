// The operations on typed signals, waits and live views.
import { destination, flag, member, signal, some } from './arguments.js';
import { listener, REGISTRATION, streamOptions } from './buses.js';
import { random } from './context.js';
import { callback, type Operation } from './operation.js';
import { INTERFACE, Thing } from './thing.js';

// Always with a timeout: a view may be forgotten, and then nothing else would end the wait.
const until: Operation = {
  args: () => [callback(() => random.oneIn(2)), { timeout: random.below(20), ...some({ signal }) }],
  when: (_, [, options]) => typeof options?.timeout === 'number' && options.timeout < 20,
};

const PATIENCE = 500;
// With a timeout too, since the signal or the name may never come.
const patience = () => ({ timeout: flag() ? random.below(20) : PATIENCE, ...some({ signal }) });
const endsSoon = (_, args) =>
  typeof args.at(-1)?.timeout === 'number' && args.at(-1).timeout <= PATIENCE;
/** Few of the random signals are the one that is waited for, so `cause` sends it on purpose. */
const onceOptions = (cause: () => unknown) => ({
  ...patience(),
  ...(random.oneIn(4) ? {} : { after: callback(cause) }),
  ...some({ where: callback(() => random.oneIn(2)) }),
});
const awaited = () => (random.oneIn(4) ? member() : 'Poke');
const POKE = { path: '/a', interface: INTERFACE, member: 'Poke' };
const source = () => some({ sender: destination(), pathNamespace: '/a' });
const nameWait: Operation = {
  args: () => [destination(), patience()],
  when: endsSoon,
  needsOpen: true,
};

const track: Operation = { args: () => [callback(() => random.oneIn(2)), callback()] };
const reload: Operation = { args: () => [] };

export const VIEW_OPERATIONS = {
  Bus: {
    'onSignal()': {
      args: () => [Thing, member(), source(), ...listener()],
      needsOpen: true,
    },
    'onceSignal()': {
      args: (bus) => [Thing, awaited(), source(), onceOptions(() => bus.emitSignal(POKE))],
      when: endsSoon,
      needsOpen: true,
    },
    'waitForName()': nameWait,
    'waitForNameLoss()': nameWait,
    'watchNames()': {
      args: () => [
        random.pick(['com', 'com.example', destination()]),
        callback(),
        some({ signal }),
      ],
      needsOpen: true,
    },
  },
  InterfaceProxy: {
    'once()': {
      args: (proxy) => [awaited(), onceOptions(() => proxy.methods.Poke?.())],
      when: endsSoon,
    },
    'signals()': { args: () => [[member(), member()], streamOptions()] },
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
