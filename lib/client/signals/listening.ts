import type { Link } from '../../channel/link.js';
import type { Daemon } from '../daemon.js';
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

  constructor(link: Link, daemon: Daemon) {
    this.rules = new MatchRules(link, daemon);
    this.owners = new NameOwners(link, daemon, this.rules);
    this.registrations = new Registrations(link);
    this.subscriptions = new Subscriptions(link, this.rules, this.owners, this.registrations);
  }
}
