// We format match rules and match signals, and the daemon does the same with our text. An input is
// one mutated rule. The daemon's verdicts show through a connection that has only its own filter.
import { connect, Connection, monitor } from 'libdbus';
import { expect, test } from 'vitest';
import { conditionsOf, formatRule } from '../../lib/client/signals/rule.js';
import { privateBus } from '../harness/index.js';
import { Random, seeds } from '../harness/random.js';
import { fault, fuzz, mutate } from './fuzz.js';

const daemon = await privateBus();

const TOKENS = [..."''\\\\,,=\" /._a", "'\\''", "',arg1='"];
const RULES_PER_ROUND = 500;
/** Of the rules that we accept, one in this many is also matched against signals of its own. */
const MATCH_ODDS = 10;

function randomRule(random: Random): any {
  const field = (odds: number, text: string) =>
    random.oneIn(odds) ? (random.oneIn(4) ? mutate(random, text, TOKENS) : text) : undefined;
  const argument = () => mutate(random, random.oneIn(50) ? 'x'.repeat(980) : "it's, a\\b", TOKENS);
  return {
    interface: field(2, 'a.b'),
    member: field(2, 'Member'),
    [random.pick(['path', 'pathNamespace'])]: field(2, random.pick(['/', '/a', '/a/b'])),
    args: { [random.pick([0, 0, 1, 2, 63, 64])]: argument(), 1: field(4, 'b') },
  };
}

/** A signal that the rule matches, or just fails to. */
function signalNear(random: Random, rule: any) {
  const last = Math.max(
    ...Object.keys(rule.args)
      .filter((key) => rule.args[key] !== undefined)
      .map(Number),
    0,
  );
  const body = Array.from({ length: last + 1 }, (_, index) => rule.args[index] ?? '');
  const types = body.map(() => 's');
  const path = rule.path ?? rule.pathNamespace ?? '/z';
  const signal = { path, interface: rule.interface ?? 'z.z', member: rule.member ?? 'Z' };
  const change = random.below(12);
  if (change === 0) signal.path += 'x';
  if (change === 1) signal.path = `${path.replace(/^\/$/, '')}/x`;
  if (change === 2) signal[random.pick(['interface', 'member'])] += 'x';
  if (change === 3) body[last] = body[last].replace(/['\\]/, '');
  if (change === 4) types[last] = 'v';
  if (change === 5) [types, body].forEach((list) => list.pop());
  return { ...signal, signature: types.join(''), body };
}

fuzz(
  'the daemon takes each rule that we format, and matches the signals that we match',
  ['accepted', 'refused', 'signals matched', 'signals not matched'],
  async (random, size, tally) => {
    await using bus = await connect(daemon.address);
    using plain = await Connection.open(daemon.address);
    let delivered = 0;
    plain.addFilter((message) => {
      if (message.sender === bus.uniqueName) delivered++;
      message.unref();
    });
    const roundTrip = () => bus.daemon.methods.GetId();

    async function compareMatching(rule: any, text: string): Promise<void> {
      let heard = 0;
      const [subscription] = await Promise.all([
        bus.subscribe(rule, ({ sender }) => sender === bus.uniqueName && heard++),
        plain.addMatch(text),
      ]);
      const signal = signalNear(random, rule);
      delivered = 0;
      // The first copy reaches us whatever the rule says, and so is matched by our code alone.
      bus.emitSignal({ ...signal, destination: bus.uniqueName });
      bus.emitSignal(signal);
      await roundTrip();
      subscription.close();
      await plain.removeMatch(text);
      if (heard !== 2 * delivered)
        throw fault(`We heard ${heard} of 2, and the daemon matched ${delivered} of 1`, {
          rule,
          signal,
        });
      tally(delivered ? 'signals matched' : 'signals not matched');
    }

    for (let done = 0; done < size; done += RULES_PER_ROUND) {
      const accepted: [rule: unknown, text: string][] = [];
      for (let count = 0; count < RULES_PER_ROUND; count++) {
        const rule = randomRule(random);
        try {
          accepted.push([rule, formatRule([['type', 'signal'], ...conditionsOf(rule)])]);
          tally('accepted');
        } catch (error) {
          if (!/^ERR_DBUS_/.test(error.code)) throw fault('An unclean error', rule, error);
          tally('refused');
        }
      }
      const { AddMatch, RemoveMatch } = bus.daemon.methods;
      await Promise.all(
        accepted.map(([, text]) =>
          Promise.all([AddMatch(text), RemoveMatch(text)]).catch((error) => {
            throw fault('The daemon refuses', text, error);
          }),
        ),
      );
      for (const [rule, text] of accepted)
        if (random.oneIn(MATCH_ODDS)) await compareMatching(rule, text);
    }
  },
);

const NAMES = ['a', 'a.b', 'a.bc', 'a.b.c', 'a-', 'b', ':1', ':1.2'];
const PATHS = ['/', '/a', '/a/b', '/ab', '/a/b/c'];
const TEXTS = [...NAMES, ...PATHS, '', '.', 'a.', 'a..b', '/a/', '/a/b/', '//', 'a/', 'é/', 'é/a'];

test.each(seeds(Math.ceil(Number(process.env.INPUTS ?? 1) / 5000)))(
  'arg0Namespace and argPaths match what the daemon matches, many rules at once (seed %i)',
  async (seed) => {
    const random = new Random(seed);
    const rules = Array.from({ length: 40 }, () => {
      const first = random.pick([
        { arg0Namespace: random.pick(NAMES) },
        { argPaths: { 0: random.pick(TEXTS) } },
        { args: [random.pick(TEXTS)] },
        {},
      ]);
      const second = random.oneIn(2) ? { [1 + random.below(2)]: random.pick(TEXTS) } : {};
      return { interface: 'a.b', ...first, argPaths: { ...first.argPaths, ...second } };
    });
    await using bus = await connect(daemon.address);
    const heard = rules.map((): number[] => []);
    const monitors = [];
    for (const [index, rule] of rules.entries()) {
      await bus.subscribe(rule, ({ member }) => heard[index].push(Number(member.slice(1))));
      // A monitor filters nothing itself, so it shows the daemon's verdicts.
      monitors.push(await monitor(daemon.address, [rule, { interface: 'a.end' }]));
    }
    for (let count = 0; count < 600; count++) {
      const types = random.some(3, () => random.pick('sssoov'));
      const body = types.map((type) => random.pick(type === 'o' ? PATHS : TEXTS));
      const destination = random.oneIn(2) ? bus.uniqueName : undefined;
      const signature = types.join('');
      bus.emitSignal({
        destination,
        path: '/',
        interface: 'a.b',
        member: `S${count}`,
        signature,
        body,
      });
    }
    bus.emitSignal({ path: '/', interface: 'a.end', member: 'End' });
    await bus.daemon.methods.GetId();
    for (const [index, messages] of monitors.entries()) {
      const matched = [];
      for await (const { member } of messages) {
        if (member === 'End') break;
        matched.push(Number(member.slice(1)));
      }
      expect(heard[index], JSON.stringify(rules[index])).toEqual(matched);
    }
    expect(heard.filter(({ length }) => length > 0 && length < 600).length).toBeGreaterThan(10);
  },
);
