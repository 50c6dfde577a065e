import { BusRules, HeldRule } from '../channel/bus-rules.js';
import type { Channel } from '../channel/channel.js';
import {
  callDaemon,
  callDaemonSync,
  type DaemonRequest,
  requests,
  urgentSettings,
} from '../channel/daemon.js';
import { type NamespaceRule, parseNamespaceRule } from '../channel/namespace-rule.js';
import { DBusError } from '../values/errors.js';

/** The rules with a `path_namespace` that `addMatch` has added. Others go straight to the bus. */
const added = new WeakMap<Channel, Map<HeldRule, NamespaceRule>>();

function hold(channel: Channel, parsed: NamespaceRule): HeldRule {
  const rules = added.get(channel) ?? new Map<HeldRule, NamespaceRule>();
  const rule = new HeldRule();
  rules.set(rule, parsed);
  added.set(channel, rules);
  return rule;
}

function release(channel: Channel, rule: HeldRule): void {
  added.get(channel)!.delete(rule);
  BusRules.of(channel).remove(rule);
}

function addDirectly(channel: Channel, text: string): DaemonRequest<void> {
  BusRules.of(channel).hasOtherRules = true;
  return requests.addMatch(text);
}

/** @internal */
export async function addMatch(channel: Channel, text: string): Promise<void> {
  const parsed = parseNamespaceRule(text);
  if (!parsed) {
    await callDaemon(channel, addDirectly(channel, text), urgentSettings());
    return;
  }
  const rule = hold(channel, parsed);
  try {
    await BusRules.of(channel).add(rule, text);
  } catch (error) {
    release(channel, rule);
    throw error;
  }
}

/** @internal */
export function addMatchSync(channel: Channel, text: string): void {
  const parsed = parseNamespaceRule(text);
  if (!parsed) {
    callDaemonSync(channel, addDirectly(channel, text));
    return;
  }
  const rule = hold(channel, parsed);
  try {
    BusRules.of(channel).addSync(rule, text);
  } catch (error) {
    release(channel, rule);
    throw error;
  }
}

/** @internal */
export async function removeMatch(channel: Channel, text: string): Promise<void> {
  const request = startRemoval(channel, text);
  if (request.member !== 'RemoveMatch') await BusRules.of(channel).pendingRemovals;
  await callDaemon(channel, request, urgentSettings());
}

/** @internal */
export function removeMatchSync(channel: Channel, text: string): void {
  callDaemonSync(channel, startRemoval(channel, text));
}

/** Returns the request whose reply confirms that the rule has been removed. */
function startRemoval(channel: Channel, text: string): DaemonRequest<unknown> {
  const parsed = parseNamespaceRule(text);
  if (!parsed) return requests.removeMatch(text);
  for (const [rule, { family, namespace }] of added.get(channel) ?? []) {
    if (family !== parsed.family || namespace !== parsed.namespace) continue;
    release(channel, rule);
    return requests.getId();
  }
  if (!BusRules.of(channel).hasFamily(parsed.family)) return requests.removeMatch(text);
  throw new DBusError(
    'org.freedesktop.DBus.Error.MatchRuleNotFound',
    `addMatch has not added the rule ${text}`,
  );
}
