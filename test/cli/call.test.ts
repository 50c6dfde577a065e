import { describe, expect, test } from 'vitest';
import { MIRROR, privateBus, startMirror, startUpower, waitFor } from '../harness/index.js';
import {
  CONTROL,
  DAEMON,
  FAKE,
  HOSTILE,
  libdbus,
  refusal,
  reply,
  startFake,
  succeed,
} from '../harness/cli.js';

const XML = `<node>
  <interface name="a.One">
    <method name="Add"><arg name="x" type="i"/><arg type="t"/><arg type="t" direction="out"/></method>
    <method name="Both"/>
    <method name="Quit"><annotation name="org.freedesktop.DBus.Method.NoReply" value="true"/></method>
    <property name="max-level" type="q" access="readwrite"/>
  </interface>
  <interface name="a.b.Long"/>
  <interface name="a.Two"><method name="Both"/></interface>
</node>`;

async function fake(answer = () => reply('')) {
  const bus = await privateBus();
  const calls = await startFake(bus, (call) =>
    call.member === 'Introspect' ? reply('s', XML) : answer(call),
  );
  const run = (command: string, ...args: string[]) =>
    libdbus([command, FAKE, '/', ...args], { bus });
  return { calls, run };
}

describe('call', () => {
  test('finds the interface and the signature by introspection', async () => {
    const { calls, run } = await fake(() => reply('t', 2n ** 64n - 1n));
    const outcome = await run('call', 'Add', '-5', '9007199254740993');
    expect(outcome).toMatchObject({ code: 0, stdout: '18446744073709551615\n', stderr: '' });
    expect(calls[1]).toMatchObject({
      interface: 'a.One',
      signature: 'it',
      body: [-5, 2n ** 53n + 1n],
    });
  });

  test('with --signature, introspects nothing and passes the flags on', async () => {
    const { calls, run } = await fake();
    await run('call', 'a.Hidden.M', '-s', 's', '--no-auto-start', '--interactive', '--', '--text');
    expect(calls).toMatchObject([
      { interface: 'a.Hidden', member: 'M', body: ['--text'], flags: 6 },
    ]);
  });

  test('sends every type to a libdbus peer, and prints its reply in the same JSON', async () => {
    const bus = await privateBus();
    await startMirror(bus);
    const signature = 'ybnqiuxtdsogaya{tv}(sad)';
    const words = [
      ...'255 true -32768 65535 -1 4294967295 "-9223372036854775808" "18446744073709551615"'.split(
        ' ',
      ),
      ...'-0 "é😀" "/a" "a{sv}" [0,255] {"9007199254740993":{"signature":"n","value":-1}}'.split(
        ' ',
      ),
      '["",[0.1,"NaN"]]',
    ];
    const target = [MIRROR.destination, MIRROR.path, `${MIRROR.interface}.Echo`];
    expect(await succeed(['call', '--json', '-s', signature, ...target, ...words], { bus })).toBe(
      `{"signature":"${signature}","body":[${words.join(',')}]}\n`,
    );
  });

  test('shows a descriptor that it receives', async () => {
    const bus = await privateBus();
    await startMirror(bus);
    const target = [MIRROR.destination, MIRROR.path, `${MIRROR.interface}.Pipe`];
    expect(await succeed(['call', '--signature=', ...target], { bus })).toBe('(file descriptor)\n');
  });

  test.each([[['Quit']], [['a.Two.Both', '--no-reply']]])('%j waits for no reply', async (args) => {
    const { calls, run } = await fake(() => undefined);
    expect(await run('call', ...args)).toMatchObject({ code: 0, stdout: '', stderr: '' });
    expect((await waitFor(() => calls[1])).flags).toBe(1);
  });

  test.each([
    ['Add 1', 2, 'Add(x: i, t) takes 2 arguments, got 1'],
    ['Add 1 -1', 2, 'argument 2: expected uint64'],
    ['Both', 2, 'Both is ambiguous; write one of a.One.Both, a.Two.Both'],
    ['a.b.Long Add', 2, 'a.b.Long is an interface; write a.b.Long.METHOD as one word'],
    ['a.One.Sub', 1, '/ has no method a.One.Sub\n  Its methods are Add, Both, Quit.'],
    ['a.Three.Add', 1, 'Its interfaces are a.One, a.b.Long, a.Two.'],
  ])('"%s" is refused before it is sent', async (line, code, message) => {
    const { calls, run } = await fake();
    const stderr = expect.stringContaining(message);
    expect(await run('call', ...line.split(' '))).toMatchObject({ code, stdout: '', stderr });
    expect(calls.map(({ member }) => member)).toEqual(['Introspect']);
  });

  test('a silent service fails at the timeout, with the way around introspection', async () => {
    const bus = await privateBus();
    await startFake(bus, () => undefined);
    const { code, stderr } = await libdbus(['call', '--timeout', '0.2', FAKE, '/', 'M'], { bus });
    expect(code).toBe(1);
    expect(stderr).toMatch(/cannot introspect \/: .*NoReply.*\n.*--signature/);
  });

  test('an absent service gets the hint that it may be on the other bus', async () => {
    const { code, stderr } = await libdbus(['call', FAKE, '/', 'M'], { bus: await privateBus() });
    expect(code).toBe(1);
    expect(stderr).toMatch(/ServiceUnknown.*\n.*--system/);
  });

  test("a service's reply and its error cannot control the terminal", async () => {
    const { run } = await fake((call) =>
      call.interface === 'a.One' ? reply('sas', HOSTILE, [HOSTILE]) : refusal('Failed', HOSTILE),
    );
    const [answer, failure] = [await run('call', 'a.One.Both'), await run('call', 'a.Two.Both')];
    expect(failure.code).toBe(1);
    expect(failure.stderr).toContain('org.freedesktop.DBus.Error.Failed');
    for (const text of [answer.stdout, failure.stderr]) {
      expect(text).toContain('\\u001b[2J');
      expect(text).not.toMatch(CONTROL);
    }
  });
});

describe('get', () => {
  test('reads properties of the real upowerd', async () => {
    const bus = await privateBus();
    await startUpower(bus);
    const device = ['org.freedesktop.UPower', '/org/freedesktop/UPower/devices/DisplayDevice'];
    const get = (...args: string[]) => succeed(['get', '--system', ...device, ...args], { bus });
    expect(await get('IsPresent')).toMatch(/^(true|false)\n$/);
    expect(JSON.parse(await get('org.freedesktop.UPower.Device.UpdateTime', '--json'))).toEqual({
      signature: 't',
      value: expect.stringMatching(/^\d+$/),
    });
    expect(await get('--all', 'org.freedesktop.UPower.Device')).toMatch(/^Percentage = [\d.]+$/m);
  });

  test("an unknown property fails with the service's error", async () => {
    const bus = await privateBus();
    expect(await libdbus(['get', ...DAEMON, `${DAEMON[0]}.Nothing`], { bus })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('UnknownProperty'),
    });
  });
});

describe('set', () => {
  test.each([
    [['max-level', '7'], 2, { signature: 'q', value: 7 }],
    [['a.One.max-level', '-7', '--signature', 'x'], 1, { signature: 'x', value: -7n }],
  ])('%j sends the value with its type', async (args, count, value) => {
    const { calls, run } = await fake();
    expect(await run('set', ...args)).toMatchObject({ code: 0, stdout: '', stderr: '' });
    expect(calls).toHaveLength(count);
    expect(calls.at(-1)).toMatchObject({ member: 'Set', body: ['a.One', 'max-level', value] });
  });

  test('a value out of range is a wrong command line', async () => {
    const { run } = await fake();
    expect(await run('set', 'max-level', '65536')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('error: VALUE: expected uint16, got 65536'),
    });
  });
});
