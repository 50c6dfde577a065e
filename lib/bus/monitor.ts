import {
  type Condition,
  conditionsOf,
  formatRule,
  RULE_KEYS,
  type SignalRule,
} from '../client/signals/rule.js';
import {
  QUEUE_OPTIONS,
  type QueueOptions,
  type Stream,
  StreamSource,
} from '../client/signals/stream.js';
import { addon } from '../addon/addon.js';
import { type BusTarget, resolveAddress } from '../transport/address.js';
import { ignore } from '../support/callbacks.js';
import { callDaemon, urgentSettings } from '../channel/daemon.js';
import type { Incoming, MessageKind, MessageRecord } from '../channel/incoming.js';
import { openChannel } from '../transport/open.js';
import {
  badArgument,
  checkObject,
  checkOptions,
  checkSignal,
  checkTimeout,
  WAIT_OPTIONS,
  type WaitOptions,
} from '../support/options.js';
import { checkSendLimits } from '../channel/limits.js';
import { onAbort } from '../addon/waiting.js';
import { checkBusName } from '../values/names.js';

/** Which messages to see. A field that is left out matches anything. */
export interface MonitorRule extends SignalRule {
  /** Only messages of this kind. */
  readonly type?: MessageKind | undefined;
  /** Only messages that are sent to this bus name. */
  readonly destination?: string | undefined;
}

/** `timeout` applies only while connecting. The `AbortSignal` also ends the monitor. */
export interface MonitorOptions extends WaitOptions, QueueOptions {}

const RULE_TYPES = new Map<unknown, string>([
  ['methodCall', 'method_call'],
  ['methodReturn', 'method_return'],
  ['error', 'error'],
  ['signal', 'signal'],
]);

function matchRuleOf(rule: MonitorRule | string): string {
  if (typeof rule === 'string') return rule;
  const known = ['type', 'destination', ...RULE_KEYS] as const;
  const { type, destination, ...rest } = checkOptions(checkObject(rule, 'rule'), known, 'rule');
  const conditions: Condition[] = conditionsOf(rest);
  if (destination !== undefined) {
    conditions.push(['destination', checkBusName(destination, 'destination')]);
  }
  if (type !== undefined) {
    const name = RULE_TYPES.get(type);
    if (!name) throw badArgument('type', `one of ${[...RULE_TYPES.keys()].join(', ')}`, type);
    conditions.push(['type', name]);
  }
  return formatRule(conditions);
}

/**
 * Receives every message on a bus that matches one of the rules, or all without rules. A rule is an
 * object or the text of a match rule. It has a connection of its own, which sends nothing.
 *
 * On the system bus, it needs root. Each descriptor in a body is shown as `null`.
 */
export async function monitor(
  target: BusTarget,
  rules: readonly (MonitorRule | string)[] = [],
  options?: MonitorOptions,
): Promise<Stream<MessageRecord>> {
  if (!Array.isArray(rules)) throw badArgument('rules', 'an array', rules);
  const texts = Array.from(rules, matchRuleOf);
  const given = checkOptions(options, [...WAIT_OPTIONS, ...QUEUE_OPTIONS]);
  const source = new StreamSource<MessageRecord>(given);
  const timeout = checkTimeout(given.timeout);
  const signal = checkSignal(given.signal);
  addon();
  const resolved = resolveAddress(target);
  const limits = checkSendLimits({}, false);
  const channel = await openChannel({ ...resolved, peer: false, timeout, signal, limits });
  channel.isMonitor = true;
  try {
    const request = {
      interface: 'org.freedesktop.DBus.Monitoring',
      member: 'BecomeMonitor',
      signature: 'asu',
      body: [texts, 0],
      returns: '',
      convert: ignore,
    };
    await callDaemon(channel, request, { ...urgentSettings(timeout), signal });
    signal?.throwIfAborted();
  } catch (error) {
    channel.closeAndDeliverRest();
    throw error;
  }

  const onMessage = (message: Incoming): void => {
    // Skips the NameAcquired and NameLost signals that the bus sends to the monitor itself.
    if (message.isLocal || message.destination === channel.uniqueName) return;
    if (source.push(message.toRecord(), message.size)) channel.delivery.yieldToMicrotasks();
  };
  const stopListening = signal && onAbort(signal, () => source.abort({ reason: signal.reason }));
  source.onEnd = () => {
    stopListening?.();
    channel.closeAndDeliverRest();
  };
  channel.own({ onMessage, onEnd: () => source.finish() });
  source.origin = { address: channel.address, rules: texts };
  channel.keepAlive.hold();
  channel.start();
  return source.stream;
}
