import type { ChannelSlot } from '../../channel/slot.js';
import { MatchRules } from './match-rules.js';
import { NameOwners } from './name-owners.js';
import { Registrations } from './registrations.js';
import { Subscriptions } from './subscriptions.js';

/** @internal What a bus needs to listen to signals and names: its parts, wired together. */
export class Listening {
  readonly rules: MatchRules;
  readonly owners: NameOwners;
  readonly registrations: Registrations;
  readonly subscriptions: Subscriptions;

  constructor(slot: ChannelSlot) {
    this.rules = new MatchRules(slot);
    this.owners = new NameOwners(slot, this.rules);
    this.registrations = new Registrations(slot);
    this.subscriptions = new Subscriptions(slot, this.rules, this.owners, this.registrations);
  }
}
