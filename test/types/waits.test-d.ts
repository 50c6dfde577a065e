import { type Bus, defineInterface, type InterfaceProxy, type Signal } from 'libdbus';
import { describe, expectTypeOf, it } from 'vitest';

declare const bus: Bus;
declare const untyped: InterfaceProxy;

const Jobs = defineInterface('com.example.Jobs', {
  methods: { Start: { out: 'o' } },
  signals: { Done: { args: 'ob' }, Progress: { args: 'u' }, Reset: {} },
});
const jobs = bus.proxy(Jobs, 'a.b', '/');

describe('once and onceSignal', () => {
  it('give the arguments, and the whole signal', () => {
    expectTypeOf(jobs.once('Done')).resolves.toEqualTypeOf<[string, boolean]>();
    expectTypeOf(bus.onceSignal(Jobs, 'Progress', {})).resolves.toEqualTypeOf<Signal<[number]>>();
  });

  it('tell `where` the awaited result of `after`', () => {
    void jobs.once('Done', {
      after: () => jobs.methods.Start(),
      where: (args, job) => {
        expectTypeOf(args).toEqualTypeOf<[string, boolean]>();
        expectTypeOf(job).toEqualTypeOf<string>();
      },
    });
    const rule = { sender: 'a.b' };
    void bus.onceSignal(Jobs, 'Progress', rule, {
      where: (signal, count) => {
        expectTypeOf(signal).toEqualTypeOf<Signal<[number]>>();
        expectTypeOf(count).toEqualTypeOf<bigint>();
      },
      after: () => BigInt(1),
    });
    void jobs.once('Reset', { where: (_, none) => expectTypeOf(none).toEqualTypeOf<undefined>() });
  });

  it('refuse what is not described', () => {
    // @ts-expect-error -- no such signal
    void jobs.once('Start');
    // @ts-expect-error -- no such signal
    void bus.onceSignal(Jobs, 'Start', {});
    // @ts-expect-error -- a call that is under way already
    void jobs.once('Done', { after: jobs.methods.Start() });
  });
});

describe('signals', () => {
  it('narrows `body` by `member`', async () => {
    for await (const { member, body } of await jobs.signals(['Done', 'Progress'])) {
      expectTypeOf(member).toEqualTypeOf<'Done' | 'Progress'>();
      if (member === 'Done') expectTypeOf(body).toEqualTypeOf<[string, boolean]>();
      else expectTypeOf(body).toEqualTypeOf<[number]>();
    }
  });

  it('takes described names, or any on an untyped proxy', async () => {
    // @ts-expect-error -- no such signal
    void jobs.signals(['Done', 'Start']);
    for await (const { body } of await untyped.signals(['Any'])) {
      expectTypeOf(body).toEqualTypeOf<unknown[]>();
    }
  });
});

it('the waits for names give the owner, and nothing', () => {
  expectTypeOf(bus.waitForName('a.b', { timeout: 1 })).resolves.toEqualTypeOf<string>();
  expectTypeOf(bus.waitForNameLoss('a.b')).resolves.toBeVoid();
  void bus.watchNames('a', (...args) => {
    expectTypeOf(args).toEqualTypeOf<[string, string | null]>();
  });
});

it('discover gives one proxy, or one for each interface', () => {
  expectTypeOf(bus.discover('a.b', '/', 'a.b')).resolves.toEqualTypeOf<InterfaceProxy>();
  const all = bus.discover('a.b', '/', { timeout: 1 });
  expectTypeOf(all).resolves.toEqualTypeOf<Record<string, InterfaceProxy>>();
  expectTypeOf<Awaited<ReturnType<Bus['discover']>>>().toEqualTypeOf<InterfaceProxy>();
});
