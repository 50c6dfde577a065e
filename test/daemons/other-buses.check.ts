import { once } from 'node:events';
import { connect, type ConnectOptions, defineInterface } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { libdbus, startLibdbus, succeed } from '../harness/cli.js';
import { type Addressed, cleanUp } from '../harness/index.js';
import { startFilter, startIbus, startPulseAudio } from './other-buses.js';

const [NAME, OURS, PATH] = ['com.example.Counter', 'com.example.Ours', '/com/example/Counter'];
const Counter = defineInterface(NAME, {
  methods: { Add: { in: 'u', out: 'u' }, WhoAmI: { out: 's' } },
  signals: { Said: { args: 's' } },
  properties: { Count: { type: 'u' } },
});
const soon = { timeout: 4000 };

/** A `handlerError`, or a `close` that could not confirm, fails the test. */
async function open({ address }: Addressed, options?: ConnectOptions) {
  const bus = await connect(address, options);
  const errors: unknown[] = [];
  bus.on('handlerError', (error) => errors.push(error));
  bus.on('close', (error) => error && errors.push(error));
  cleanUp(async () => {
    await bus.close();
    expect(errors).toEqual([]);
  });
  return bus;
}

async function serveCounter(where: Addressed, name = NAME, options?: ConnectOptions) {
  const bus = await open(where, options);
  bus.exportObjectManager('/com/example');
  const counter = bus.export(PATH, Counter, {
    methods: {
      Add(amount): number {
        counter.set('Count', counter.get('Count') + amount);
        return counter.get('Count');
      },
      WhoAmI: async (call) => JSON.stringify(await call.credentials()),
    },
    properties: { Count: 0 },
  });
  return { bus, counter, name: await bus.requestName(name) };
}

const startSandbox = () => startFilter(`--talk=${NAME}`, `--own=${OURS}`);

describe.each([
  ['on ibus-daemon', () => startIbus().then((ibus) => ({ ...ibus, outside: ibus }))],
  ['behind xdg-dbus-proxy', startSandbox],
])('%s', (_, startRig) => {
  test('calls are answered, also those that wait their turn', async () => {
    const rig = await startRig();
    await serveCounter(rig.outside);
    const bus = await open(rig, { maxPendingCalls: 1 });
    const counter = bus.proxy(Counter, NAME, PATH);
    const calls = Promise.all([1, 2, 3].map((amount) => counter.methods.Add(amount)));
    bus.emitSignal({ path: PATH, interface: NAME, member: 'Said' });
    await bus.subscribe({ member: 'Said' });
    expect(await calls).toEqual([1, 3, 6]);
    expect(await (await bus.discover(NAME, PATH, NAME)).getAll()).toEqual({ Count: 6 });
  });

  test('views and watchName follow a service that comes, changes and goes', async () => {
    const rig = await startRig();
    const bus = await open(rig);
    const owners: unknown[] = [];
    await bus.watchName(NAME, (owner) => owners.push(owner));
    const view = await bus.proxy(Counter, NAME, PATH).watch();
    const objects = (await bus.watchObjects(NAME, '/com/example')).of(Counter);
    const reach = async (count: number | undefined) => {
      await view.until(({ Count }) => Count === count, soon);
      await objects.until((all) => all[PATH]?.Count === count, soon);
    };

    const service = await serveCounter(rig.outside);
    await reach(0);
    service.counter.set('Count', 7);
    await reach(7);
    await service.bus.close();
    await reach(undefined);
    expect(owners).toEqual([null, service.bus.uniqueName, null]);
  });

  test.each([
    [{ args: ['a.b'] }, 'a.b'],
    [{ args: ["it's"] }, "it's"],
    [{ args: ['a\\b'] }, 'a\\b'],
    [{ arg0Namespace: 'a' }, 'a.b'],
    [{ argPaths: ['/a/'] }, '/a/b'],
    [{ pathNamespace: '/com', args: ['a.b'] }, 'a.b'],
  ])('a subscription to %j hears its sender, and only what matches', async (rule, text) => {
    const rig = await startRig();
    const { counter } = await serveCounter(rig.outside);
    const [bus, stranger] = [await open(rig), await open(rig.outside)];
    const signal = AbortSignal.timeout(soon.timeout);
    const heard = await bus.onSignal(Counter, 'Said', { sender: NAME, ...rule }, { signal });
    const said = { path: PATH, interface: NAME, member: 'Said', signature: 's' } as const;
    stranger.emitSignal({ ...said, body: [text] });
    await stranger.close();
    counter.emit('Said', 'something else');
    counter.emit('Said', text);
    const { value } = await heard.next();
    expect(value.body).toEqual([text]);
    expect(value.sender).not.toBe(stranger.uniqueName);
  });

  test('a name is owned as soon as it is granted, and each change is told once', async () => {
    const rig = await startRig();
    const [bus, rival] = [await open(rig), await open(rig.outside)];
    const events: string[] = [];
    bus.on('nameAcquired', () => events.push('acquired'));
    bus.on('nameLost', () => events.push('lost'));
    expect((await bus.requestName(OURS)).isOwner).toBe(true);
    await expect(rival.requestName(OURS)).rejects.toThrow(`${OURS} is already taken`);

    void bus.releaseName(OURS);
    const name = await bus.requestName(OURS, { allowReplacement: true });
    // A call to itself comes back behind the bus's signals.
    await bus.introspect(OURS, '/');
    expect(name.isOwner).toBe(true);
    const lost = once(bus, 'nameLost');
    await rival.requestName(OURS, { replace: true });
    await lost;
    expect(name.isOwner).toBe(false);
    expect(events).toEqual(['acquired', 'lost', 'acquired', 'lost']);
  });

  test('a reconnect brings back the name, the export and the view', async () => {
    const rig = await startRig();
    const { bus, name, counter } = await serveCounter(rig, OURS, { reconnect: true });
    const view = await bus.proxy(Counter, OURS, PATH).watch();
    const lost: string[] = [];
    bus.on('nameLost', (each) => lost.push(each));
    await Promise.all([once(bus, 'reconnect'), rig.restart()]);
    expect({ isOwner: name.isOwner, lost }).toEqual({ isOwner: true, lost: [] });
    await view.until(({ Count }) => Count === 0, soon);
    const client = await open(rig.outside);
    expect(await client.proxy(Counter, OURS, PATH).methods.Add(2)).toBe(2);
    expect(counter.get('Count')).toBe(2);
  });

  test('the command calls, reads, lists, waits, emits and monitors', async () => {
    const rig = await startRig();
    const { bus, counter } = await serveCounter(rig.outside);
    const at = ['--address', rig.address];
    expect(await succeed(['call', ...at, NAME, PATH, 'Add', '2'])).toBe('2\n');
    expect(await succeed(['get', ...at, NAME, PATH, 'Count'])).toBe('2\n');
    expect(await succeed(['introspect', ...at, NAME, PATH])).toContain('WhoAmI');
    await succeed(['wait', ...at, NAME]);
    const listed = await libdbus(['list', ...at]);
    expect(listed).toMatchObject({ code: 0, stdout: expect.stringContaining(NAME) });

    const heard = await bus.subscribe({ member: 'Told' });
    await succeed(['emit', ...at, '--dest', NAME, PATH, `${NAME}.Told`, '--signature', 's', 'hi']);
    expect((await heard.next()).value.body).toEqual(['hi']);

    // Neither lets it become a monitor.
    const monitor = startLibdbus(['monitor', ...at, NAME]);
    await monitor.waitFor(() => {
      counter.emit('Said', 'overheard');
      return monitor.stdout.includes('overheard');
    });
    expect(monitor.stderr).toMatch(/signals/);
  });

  test.each([false, true])('close delivers the last signals, with drain: %s', async (drain) => {
    const rig = await startRig();
    const { bus, counter } = await serveCounter(rig, OURS);
    const listener = await open(rig.outside);
    let heard = 0;
    await listener.subscribe({ sender: bus.uniqueName, member: 'Said' }, () => heard++);
    for (let sent = 0; sent < 500; sent++) counter.emit('Said', 'x'.repeat(1000));
    await bus.close({ drain });
    await expect.poll(() => heard, soon).toBe(500);
  });
});

describe('only on ibus-daemon', () => {
  test('its own service answers, and its signals are heard', async () => {
    const IBUS = 'org.freedesktop.IBus';
    const bus = await open(await startIbus());
    const ibus = await bus.discover(IBUS, '/org/freedesktop/IBus', IBUS);
    const path = (await ibus.methods.CreateInputContext!('test')) as string;
    const context = await bus.discover(IBUS, path, `${IBUS}.InputContext`);
    expect(path).toMatch(/InputContext_\d+$/);
    expect(await context.methods.ProcessKeyEvent!(97, 30, 0)).toBe(false);

    const view = await ibus.watch();
    await ibus.set('EmbedPreeditText', false);
    await view.until(({ EmbedPreeditText }) => EmbedPreeditText === false, soon);
  });

  test('the command says what it cannot list', async () => {
    const listed = await libdbus(['list', '--address', (await startIbus()).address]);
    expect(listed).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('ListActivatableNames'),
    });
  });

  test('nothing is known of a caller', async () => {
    const ibus = await startIbus();
    await serveCounter(ibus);
    expect(await (await open(ibus)).proxy(Counter, NAME, PATH).methods.WhoAmI()).toBe('{}');
  });
});

describe('only behind xdg-dbus-proxy', () => {
  test('a caller from outside has credentials', async () => {
    const sandbox = await startSandbox();
    await serveCounter(sandbox, OURS);
    const ours = (await open(sandbox.outside)).proxy(Counter, OURS, PATH);
    expect(JSON.parse(await ours.methods.WhoAmI())).toMatchObject({ uid: 0, pid: process.pid });
  });

  test.each([NAME, 'com.example.Hidden'])('the refusal of %s says what is needed', async (name) => {
    const bus = await open(await startSandbox());
    const refusal = await bus.requestName(name).catch((error) => error);
    expect(refusal.message).toContain(`--own-name=${name}`);
    expect(refusal.message).not.toContain('<allow');
  });

  test('a hidden service looks absent', async () => {
    const sandbox = await startFilter();
    await serveCounter(sandbox.outside);
    const counter = (await open(sandbox)).proxy(Counter, NAME, PATH);
    expect((await counter.watch()).owner).toBe(null);
    await expect(counter.methods.Add(1)).rejects.toMatchObject({
      errorName: 'org.freedesktop.DBus.Error.ServiceUnknown',
    });
  });
});

describe('on PulseAudio', () => {
  const [CORE, SINK] = ['/org/pulseaudio/core1', '/org/pulseaudio/core1/sink0'];
  const Core = defineInterface('org.PulseAudio.Core1', {
    methods: { GetSinkByName: { in: 's', out: 'o' }, ListenForSignal: { in: 'sao' } },
  });
  const Device = defineInterface('org.PulseAudio.Core1.Device', {
    signals: { MuteUpdated: { args: 'b' } },
    properties: { Name: { type: 's' }, Mute: { type: 'b', access: 'readwrite' } },
  });

  test('calls, properties, introspection and signals work', async () => {
    const bus = await open(await startPulseAudio(), { peer: true });
    const core = bus.proxy(Core, null, CORE);
    const sink = bus.proxy(Device, null, await core.methods.GetSinkByName('silence'));
    const mutes = await sink.on('MuteUpdated');
    await core.methods.ListenForSignal(`${Device.name}.MuteUpdated`, []);
    await sink.set('Mute', true);
    expect((await mutes.next()).value).toEqual([true]);
    expect(await sink.getAll()).toMatchObject({ Name: 'silence', Mute: true });
    expect(await (await bus.discover(null, CORE, Core.name)).get('Sinks')).toEqual([SINK]);
  });

  test('close delivers a call that wants no reply', async () => {
    const pulse = await startPulseAudio();
    const bus = await open(pulse, { peer: true });
    await bus.proxy(Device, null, SINK).with({ noReply: true }).set('Mute', true);
    await bus.close();
    const sink = (await open(pulse, { peer: true })).proxy(Device, null, SINK);
    expect(await sink.get('Mute')).toBe(true);
  });

  test('a view is loaded again after a restart', async () => {
    const pulse = await startPulseAudio();
    const bus = await open(pulse, { peer: true, reconnect: true });
    const sink = bus.proxy(Device, null, SINK);
    await sink.set('Mute', true);
    const view = await sink.watch();
    expect(view.values.Mute).toBe(true);
    await Promise.all([once(bus, 'reconnect'), pulse.restart()]);
    expect(view.values.Mute).toBe(false);
  });

  test('the command calls, reads, writes and introspects', async () => {
    const at = ['--peer', '--address', (await startPulseAudio()).address];
    expect(await succeed(['call', ...at, CORE, 'GetSinkByName', 'silence'])).toBe(`${SINK}\n`);
    await succeed(['set', ...at, SINK, 'Mute', 'true']);
    expect(await succeed(['get', ...at, SINK, 'Mute'])).toBe('true\n');
    expect(await succeed(['introspect', ...at, CORE])).toContain('GetSinkByName');
  });

  test('taking it for a bus fails, and says why', async () => {
    await expect(connect((await startPulseAudio()).address)).rejects.toThrow('Hello was refused');
  });
});
