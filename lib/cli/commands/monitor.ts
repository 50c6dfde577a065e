import { isStandardError } from '../../values/errors.js';
import { type MessageRecord, monitor as startMonitor } from '../../index.js';
import { defineCommand } from '../command.js';
import { explain, UsageError } from '../errors.js';
import { toJson, toText } from '../format.js';
import { note, print, style } from '../output.js';
import { blameAddress, busTarget, CALL_TIMEOUT, timeoutOf } from '../session.js';

const LABELS = {
  methodCall: ['cyan', 'call'],
  methodReturn: ['green', 'return'],
  error: ['red', 'error'],
  signal: ['yellow', 'signal'],
} as const;

export const monitor = defineCommand({
  summary: 'Show messages as they pass',
  usage: ['monitor [OPTION...] [RULE...]'],
  details: `Shows those that fit any of the match rules, or all, until interrupted. With --json, each
is one line. The system bus lets only root do this.`,
  options: {},
  examples: [
    'monitor',
    `monitor --system "type='signal',sender='org.freedesktop.UPower'"`,
    `monitor --json "interface='org.freedesktop.Notifications'" "type='error'"`,
  ],

  async run(flags, rules) {
    const target = busTarget(flags);
    const timeout = timeoutOf(flags, CALL_TIMEOUT);
    const messages = await startMonitor(target, rules, { timeout }).catch((error: unknown) => {
      if (isStandardError(error, 'MatchRuleInvalid')) throw new UsageError(explain(error));
      return blameAddress(error, flags);
    });
    let interrupted = false;
    process.once('SIGINT', () => {
      interrupted = true;
      messages.close();
    });
    note('monitoring; press Ctrl-C to stop');
    for await (const message of messages) {
      const time = new Date().toISOString();
      await print(flags.json ? toJson({ time, ...message }) : describe(time, message));
    }
    if (!interrupted) throw new Error('the bus closed the connection');
  },
});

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
