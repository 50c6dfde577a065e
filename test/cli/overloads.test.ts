// Qt lists a method once for each overload, and once more for each argument that has a default.
import { once } from 'node:events';
import { connect, defineInterface } from 'libdbus';
import { expect, test } from 'vitest';
import { writeIntrospection } from '../../lib/description/write-xml.js';
import { privateBus } from '../harness/index.js';
import { FAKE, libdbus, reply, startFake, succeed } from '../harness/cli.js';

const method = (...types: string[]) =>
  `<method name="send"><arg type="s" direction="out"/>${types.map((type) => `<arg type="${type}"/>`).join('')}</method>`;
const FORMS = [['s', 's'], ['s', 'as'], ['s', 'y'], ['s', 'i'], ['s'], []];
const XML = `<node><interface name="a.Chat">${FORMS.map((types) => method(...types)).join('')}</interface></node>`;

/** A service that answers each call with the signature that it came with. */
async function chat() {
  const bus = await privateBus();
  await startFake(bus, ({ member, signature }) =>
    reply('s', member === 'Introspect' ? XML : `(${signature ?? ''})`),
  );
  return bus;
}

test('a discovered proxy calls the first form that the arguments fit', async () => {
  await using bus = await connect((await chat()).address);
  const { send } = (await bus.discover(FAKE, '/', 'a.Chat')).methods;
  const calls = [send('a', 'b'), send('a', ['b']), send('a', 5), send('a', -5), send('a'), send()];
  expect(await Promise.all(calls)).toEqual(['(ss)', '(sas)', '(sy)', '(si)', '(s)', '()']);

  await expect(send(5)).rejects.toThrow(/^argument 1: expected/);
  await expect(send('a', true)).rejects.toMatchObject({
    code: 'ERR_DBUS_INVALID_VALUE',
    message: expect.stringMatching(/no form of a\.Chat\.send\. .*\(s, i\): argument 2: expected/),
  });
  await expect(send('a', 'b', 'c')).rejects.toThrow('(s, as): expected 2 values, got 3');
});

test('call picks the form that the words are meant for, and asks where two are', async () => {
  const bus = await chat();
  const call = (...words: string[]) => libdbus(['call', FAKE, '/', 'send', ...words], { bus });
  const sent = [
    ['a', 'b'],
    ['a', '["b"]'],
    ['a', '"5"'],
    ['a', '-5'],
    ['a', '5', '-s', 'sy'],
    ['5'],
  ];
  const outcomes = await Promise.all(sent.map((words) => call(...words)));
  expect(outcomes.map(({ stdout, stderr }) => stderr + stdout.trim())).toEqual([
    '(ss)',
    '(sas)',
    '(ss)',
    '(si)',
    '(sy)',
    '(s)',
  ]);
  expect(await call('a', '5')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/several forms.*\n.*'sy' for send\(s, y\)\n.*'si' for send/),
  });
  expect((await call('a', 'b', 'c')).stderr).toContain('send() takes 0 arguments, got 3');
});

test('introspect and types give every form', async () => {
  const bus = await chat();
  expect((await succeed(['introspect', FAKE], { bus })).match(/(?<=send\().*?(?=\))/g)).toEqual(
    FORMS.map((types) => types.join(', ')),
  );
  expect((await succeed(['types', '-d', FAKE], { bus })).replace(/\s+/g, ' ')).toContain(
    "send: { in: 'ss', out: 's', overloads: [ { in: 'sas', out: 's' }, { in: 'sy', out: 's' },",
  );
});

test('each form of a signal is shown, written and heard, and no other', async () => {
  const daemon = await privateBus();
  const forms = ['s', 'i'].map((type) => `<signal name="closed"><arg type="${type}"/></signal>`);
  const xml = `<node><interface name="a.Chat">${forms.join('')}</interface></node>`;
  await startFake(daemon, () => reply('s', xml));
  expect(await succeed(['introspect', FAKE], { bus: daemon })).toMatch(
    /closed\(s\)\n.*closed\(i\)/,
  );
  expect(await succeed(['types', '-'], { input: xml })).toContain(
    "closed: { args: 's', overloads: [{ args: 'i' }] },",
  );

  await using bus = await connect(daemon.address);
  const { description } = await bus.discover(FAKE, '/', 'a.Chat');
  const heard: unknown[] = [];
  await bus.proxy(description, bus.uniqueName, '/').on('closed', (value) => heard.push(value));
  const refused = once(bus, 'handlerError');
  for (const [signature, value] of Object.entries({ s: 'a', i: 5, b: true })) {
    bus.emitSignal({ path: '/', interface: 'a.Chat', member: 'closed', signature, body: [value] });
  }
  expect((await refused)[0].message).toContain('to have "s" or "i", got "b"');
  expect(heard).toEqual(['a', 5]);
});

test('a service lists only the main form, which is the one that it serves', () => {
  const Chat = defineInterface('a.Chat', { methods: { send: { overloads: [{ in: 's' }] } } });
  expect(writeIntrospection([Chat], []).match(/<method.*/g)).toEqual(['<method name="send"/>']);
});

test.each([
  [{}, 'method a.b.M, overloads: expected an array'],
  [[{ in: 'a' }], 'method a.b.M, overloads[0], in: "a" is not a valid signature'],
  [[{ out: 's' }], 'method a.b.M, overloads[0]: an earlier form takes "" too'],
  [[{ in: 's', overloads: [] }], 'overloads[0]: unknown key "overloads"'],
])('the overloads %j are refused', (overloads, message) => {
  expect(() => defineInterface('a.b', { methods: { M: { overloads } } })).toThrow(message);
});
