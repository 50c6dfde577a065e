import { isStandardError } from '../../values/errors.js';
import { type MessageRecord, monitor as startMonitor, type Stream } from '../../index.js';
import { isBusName } from '../../values/names.js';
import { type CommonFlags, defineCommand } from '../command.js';
import { explain, isErrorReply, UsageError } from '../errors.js';
import { follow } from '../follow.js';
import { toJson, toText } from '../format.js';
import { printNote, print, style, printWarning } from '../output.js';
import {
  rethrowConnectError,
  busTarget,
  CALL_TIMEOUT,
  timeoutOf,
  withSession,
} from '../session.js';
import { streamSignals } from '../signal-stream.js';

const LABELS = {
  methodCall: ['cyan', 'call'],
  methodReturn: ['green', 'return'],
  error: ['red', 'error'],
  signal: ['yellow', 'signal'],
} as const;

export const monitor = defineCommand({
  summary: 'Show messages as they pass',
  usage: ['monitor [OPTION...] [NAME | RULE]...'],
  details: `Shows those sent to or by a NAME and those that fit a match RULE, or all, until interrupted.
With --json, each is one line. Where the bus refuses monitoring, only signals are shown.`,
  options: {},
  examples: [
    'monitor',
    'monitor org.freedesktop.Notifications',
    `monitor --system "type='signal',sender='org.freedesktop.UPower'"`,
    `monitor --json "interface='org.freedesktop.Notifications'" "type='error'"`,
  ],

  async run(flags, words) {
    const target = busTarget(flags);
    const timeout = timeoutOf(flags, CALL_TIMEOUT);
    if (flags.peer) {
      if (words.length > 0) throw new UsageError('a peer has no names and applies no match rules');
      return showSignals(flags, [], 'a peer cannot be monitored');
    }
    const rules = words.flatMap(rulesOf);
    let messages: Stream<MessageRecord>;
    try {
      messages = await startMonitor(target, rules, { timeout });
    } catch (error) {
      if (isStandardError(error, 'MatchRuleInvalid')) rethrowRuleError(error);
      if (!isErrorReply(error)) rethrowConnectError(error, flags);
      // If it was the connecting that failed, that fails again here, before any warning.
      const signalRules = rules.length > 0 ? rules : ["type='signal'"];
      return showSignals(flags, signalRules, `the bus refuses monitoring (${explain(error)})`);
    }
    await show(messages, flags.json);
  },
});

/** A match rule stands for itself, and a bus name for what is sent by it or to it. */
function rulesOf(word: string): string[] {
  if (isBusName(word)) return [`sender='${word}'`, `destination='${word}'`];
  if (word.includes('=') || word.trim() === '') return [word];
  throw new UsageError(`expected a bus name or a match rule such as type='signal', got "${word}"`);
}

function rethrowRuleError(error: unknown): never {
  throw isStandardError(error, 'MatchRuleInvalid') ? new UsageError(explain(error)) : error;
}

function showSignals(flags: CommonFlags, rules: string[], reason: string): Promise<void> {
  return withSession(flags, CALL_TIMEOUT, async (bus) => {
    const signals = await streamSignals(bus, rules).catch(rethrowRuleError);
    printWarning(`${reason}, so only signals are shown`);
    await show(signals, flags.json);
  });
}

function show(messages: Stream<MessageRecord>, json = false): Promise<void> {
  function showOne(message: MessageRecord): Promise<void> {
    const time = new Date().toISOString();
    return print(json ? toJson({ time, ...message }) : describe(time, message));
  }
  return follow(messages, showOne, () => printNote('monitoring; press Ctrl-C to stop'));
}

/** libdbus has checked the names in a header, so only the body can hold control characters. */
function describe(time: string, message: MessageRecord): string {
  const [colour, label] = LABELS[message.type];
  const heading = [
    style('dim', time.slice(11)),
    style(colour, label),
    `${message.sender ?? '?'} -> ${message.destination ?? '*'}`,
    message.replySerial ? `reply to #${message.replySerial}` : `#${message.serial}`,
    message.path,
    [message.interface, message.member, message.errorName].filter(Boolean).join('.'),
    message.signature && `(${message.signature})`,
  ];
  const values = message.body.map((value) => `  ${toText(value, '  ')}`);
  return [heading.filter(Boolean).join(' '), ...values].join('\n');
}
