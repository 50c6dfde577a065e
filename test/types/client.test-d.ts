import {
  Bus,
  connect,
  type DBusError,
  defineInterface,
  type Registration,
  type Signal,
  type Stream,
  type Variant,
} from 'libdbus';
import { describe, expectTypeOf, it } from 'vitest';

declare const bus: Bus;
declare const dynamic: string;
const to = { destination: 'a.b', path: '/', interface: 'a.b', member: 'M' };

const Player = defineInterface('com.example.Player', {
  methods: { Open: { in: 'sa{sv}', out: 'o' }, Where: { out: 'xs' }, Stop: {} },
  signals: { Seeked: { args: 'xb' } },
  properties: {
    Volume: { type: 'd', access: 'readwrite' },
    Position: { type: 'x' },
    Secret: { type: 's', access: 'write' },
  },
});
const player = bus.proxy(Player, 'a.b', '/');

describe('bus.call', () => {
  it('types its result from `returns`', () => {
    expectTypeOf(bus.call({ ...to, returns: '' })).resolves.toEqualTypeOf<undefined>();
    expectTypeOf(bus.call({ ...to, returns: 'a{sv}' })).resolves.toEqualTypeOf<
      Record<string, Variant>
    >();
    expectTypeOf(
      bus.call({ ...to, signature: 'u', body: [1], returns: 'st' }),
    ).resolves.toEqualTypeOf<[string, bigint]>();
    expectTypeOf(bus.call(to)).resolves.toBeUnknown();
    expectTypeOf(
      bus.call({ ...to, signature: dynamic, body: [1], returns: dynamic }),
    ).resolves.toBeUnknown();
  });

  it('fails to compile when it is wrong', () => {
    // @ts-expect-error a wrong argument
    void bus.call({ ...to, signature: 's', body: [1] });
    // @ts-expect-error too few
    void bus.call({ ...to, signature: 'ss', body: ['a'] });
    // @ts-expect-error no body
    void bus.call({ ...to, signature: 's' });
    // @ts-expect-error no signature
    void bus.call({ ...to, body: ['a'] });
    // @ts-expect-error not a signature
    void bus.call({ ...to, signature: 'a{vs}', body: [{}] });
    // @ts-expect-error not a signature
    void bus.call({ ...to, returns: 'a' });
    // @ts-expect-error a misspelt option
    void bus.call({ ...to, timout: 1 });
    // @ts-expect-error a wrong argument
    bus.emitSignal({ ...to, signature: 'u', body: ['a'] });
  });
});

describe('a proxy', () => {
  it('has the types of its description', async () => {
    expectTypeOf(player.methods.Open('uri', { a: 'b' })).resolves.toEqualTypeOf<string>();
    expectTypeOf(player.with({ timeout: 1 }).methods.Where()).resolves.toEqualTypeOf<
      [bigint, string]
    >();
    expectTypeOf(player.get('Position')).resolves.toEqualTypeOf<bigint>();
    expectTypeOf(player.getAll()).resolves.toEqualTypeOf<{ Volume?: number; Position?: bigint }>();
    expectTypeOf(player.on('Seeked')).resolves.toEqualTypeOf<Stream<[bigint, boolean]>>();
    await player.on('Seeked', (...args) => expectTypeOf(args).toEqualTypeOf<[bigint, boolean]>());
    const live = await player.watch((changed) =>
      expectTypeOf(changed.Volume).toEqualTypeOf<number | undefined>(),
    );
    expectTypeOf(live.values.Position).toEqualTypeOf<bigint | undefined>();
    const objects = await bus.watchObjects('a.b', '/');
    expectTypeOf(objects.get('/', Player)?.Volume).toEqualTypeOf<number | undefined>();
    expectTypeOf(bus.daemon.methods.ListNames()).resolves.toEqualTypeOf<string[]>();
  });

  it('is untyped when it comes from introspection', async () => {
    const found = await bus.discover('a.b', '/', 'a.b');
    expectTypeOf(found.methods.Any!(1, 'a')).resolves.toBeUnknown();
    expectTypeOf(found.get('Any')).resolves.toBeUnknown();
    await found.set('Any', 1);
  });

  it('fails to compile when it is misused', () => {
    // @ts-expect-error a misspelt method
    void player.methods.Stpo;
    // @ts-expect-error a wrong argument
    void player.methods.Open(1, {});
    // @ts-expect-error too few
    void player.methods.Open('uri');
    // @ts-expect-error too many
    void player.methods.Stop(1);
    // @ts-expect-error a misspelt property
    void player.get('Volum');
    // @ts-expect-error write-only
    void player.get('Secret');
    // @ts-expect-error read-only
    void player.set('Position', 1n);
    // @ts-expect-error a wrong value
    void player.set('Volume', 'loud');
    // @ts-expect-error a misspelt signal
    void player.on('Seekd', () => {});
    // @ts-expect-error a wrong listener
    void player.on('Seeked', (position: string) => position);
  });
});

it('subscriptions and events are typed', () => {
  expectTypeOf(bus.subscribe({}, (signal) => signal.body)).resolves.toEqualTypeOf<Registration>();
  expectTypeOf(bus.subscribe({}, { maxQueued: 1 })).resolves.toEqualTypeOf<Stream<Signal>>();
  bus.on('close', (error) => expectTypeOf(error).toEqualTypeOf<DBusError | undefined>());
  // @ts-expect-error a misspelt key
  void bus.subscribe({ membre: 'M' });
});

it('onSignal types the body, in both forms', async () => {
  const rule = { sender: 'a.b', arg0Namespace: 'a', argPaths: { 1: '/a/' } };
  await bus.onSignal(Player, 'Seeked', rule, ({ body }) =>
    expectTypeOf(body).toEqualTypeOf<[bigint, boolean]>(),
  );
  expectTypeOf(
    bus.onSignal(Player, 'Seeked', {}, { untilOwnerLeaves: true }),
  ).resolves.toEqualTypeOf<Stream<Signal<[bigint, boolean]>>>();
  // @ts-expect-error a misspelt signal
  void bus.onSignal(Player, 'Seekd', {});
  // @ts-expect-error the description gives the member
  void bus.onSignal(Player, 'Seeked', { member: 'Seeked' });
  // @ts-expect-error only an iterator can throw
  void player.on('Seeked', () => {}, { untilOwnerLeaves: true });
});

it('live views type their history and their waits', async () => {
  type Values = { Volume?: number; Position?: bigint };
  const live = await player.watch(() => live.previous.Volume);
  expectTypeOf(live.previous).toEqualTypeOf<Readonly<Values>>();
  expectTypeOf(live.until(({ Volume }) => Volume === 1)).resolves.toEqualTypeOf<true>();
  expectTypeOf(live.until(({ Position }) => Position)).resolves.toEqualTypeOf<bigint>();

  const players = (await bus.watchObjects('a.b', '/')).of(Player);
  expectTypeOf(players.objects['/']?.Volume).toEqualTypeOf<number | undefined>();
  players.on('added', (...args) => expectTypeOf(args).toEqualTypeOf<[string, Readonly<Values>]>());
  players.on('changed', (...args) => expectTypeOf(args).toEqualTypeOf<[string, Values, Values]>());
  players.on('removed', (_, last) => expectTypeOf(last).toEqualTypeOf<Readonly<Values>>());
  expectTypeOf(players.until((objects) => Object.keys(objects).at(0))).resolves.toBeString();
  expectTypeOf(live.reload()).toEqualTypeOf<Promise<void>>();
  expectTypeOf(players.reload()).toEqualTypeOf<Promise<void>>();
  expectTypeOf((await bus.watchObjects('a.b', '/')).reload()).toEqualTypeOf<Promise<void>>();
  // @ts-expect-error a misspelt property
  void live.until((values) => values.Volum);
});

it('track and waitFor are typed from the description', async () => {
  type Values = Readonly<{ Volume?: number; Position?: bigint }>;
  const players = (await bus.watchObjects('a.b', '/')).of(Player);
  using tracking = players.track(
    (...args) => expectTypeOf(args).toEqualTypeOf<[Values, string]>(),
    (...args) => expectTypeOf(args).toEqualTypeOf<[string, Values, AbortSignal]>(),
  );
  expectTypeOf(tracking.close()).toBeVoid();
  const found = players.waitFor(({ Volume }) => Volume, { timeout: 1, signal: undefined });
  expectTypeOf(found).resolves.toEqualTypeOf<[string, Values]>();
  // @ts-expect-error a misspelt property
  void players.waitFor((values) => values.Volum);
  // @ts-expect-error no callback
  players.track(() => true);
});

it('a bus cannot be constructed', () => {
  // @ts-expect-error it comes from connect
  new Bus();
});

describe('connect', () => {
  it('takes `reconnect.initial` as a flag', () => {
    expectTypeOf(connect('system', { reconnect: { initial: true } })).resolves.toEqualTypeOf<Bus>();
    // @ts-expect-error The wait is limited by `timeout`.
    void connect('system', { reconnect: { initial: 5000 } });
  });
});
