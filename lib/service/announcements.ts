import type { Channel } from '../channel/channel.js';
import type { ErrorSource } from '../channel/slot.js';
import { OBJECT_MANAGER_INTERFACE } from '../values/standard-names.js';
import {
  type AnnouncementLog,
  type Entry,
  ifNewer,
  keyOf,
  type News,
  setIfNewer,
} from './announcement-log.js';
import type { Broadcast } from './broadcast.js';
import { all, type Eventually } from './eventually.js';
import type { ObjectManager } from './object-manager.js';
import type { ObjectTree } from './object-tree.js';
import type { Item } from './send-queue.js';
import { propertiesChanged, type Sender } from './sender.js';
import type { Variants } from './stored-value.js';

/** Where an announcement goes. After a reconnect, one for the old channel goes nowhere. */
export interface Outlet {
  readonly channel: Channel;
  readonly sender: Sender;
  readonly log: AnnouncementLog;
  readonly tree: ObjectTree;
}

/** A `PropertiesChanged`. If it is late, it first invalidates the properties that it waits for. */
export class Change implements Item {
  #late: { readonly news: News; readonly missing: string[] } | undefined;

  constructor(
    private readonly outlet: Outlet,
    readonly broadcast: Broadcast,
    /** Keeps later changes from joining this one. */
    readonly seal: () => void,
  ) {}

  get source(): ErrorSource {
    return { path: this.broadcast.path, interface: this.broadcast.name };
  }

  start(): Eventually<unknown> {
    this.seal();
    return this.outlet.channel.isOpen && this.broadcast.read(false);
  }

  onLate(): void {
    const [values, missing] = this.broadcast.contents();
    this.#announce(values, missing);
    this.#late = { news: this.outlet.log.watchObject(this.broadcast.path), missing };
  }

  send(): void {
    const [values, invalidated] = this.broadcast.contents();
    if (this.#late) this.#sendRest(values, this.#late.missing, this.#late.news);
    else if (this.broadcast.exported) this.#announce(values, invalidated);
    this.broadcast.close();
  }

  /** Sends the values that were missing, unless they have been overtaken. */
  #sendRest(values: Variants, missing: string[], news: News): void {
    const { exported, path, name } = this.broadcast;
    news.close();
    const entry = news.page.entries.get(keyOf(path, name));
    const origins = [...(entry?.origins.values() ?? [])].filter(({ time }) => time > news.since);
    if (!exported?.isOpen || origins.some(({ value }) => value !== exported.origin)) return;
    const rest: Variants = new Map();
    for (const property of missing) {
      const newer = ifNewer(entry?.properties.get(property), news.since);
      // The value in an addition has reached only the clients of that manager.
      if (newer && !origins.some(({ time }) => time === newer.time)) continue;
      const value = newer ? newer.value : values.get(property);
      if (value) rest.set(property, value);
    }
    this.#announce(rest, [], news);
  }

  #announce(values: Variants, invalidated: string[], late?: News): void {
    const { channel, sender, log, tree } = this.outlet;
    const { path, name } = this.broadcast;
    if (values.size + invalidated.length === 0) return;
    sender.announce(channel, propertiesChanged(path, name, values, invalidated));
    const write = (entry: Entry, time: number): void =>
      this.broadcast.recordIn(entry, time, [...values.keys(), ...invalidated]);
    log.record(path, name, tree.managersOf(path), write, late);
  }
}

/** An `InterfacesAdded`. However late it is, it goes out whole. */
export class Addition implements Item {
  readonly broadcasts = new Map<string, Broadcast>();
  #news: News | undefined;

  constructor(
    private readonly outlet: Outlet,
    private readonly manager: ObjectManager,
    private readonly path: string,
  ) {}

  get source(): ErrorSource {
    return { path: this.path };
  }

  start(): Eventually<unknown> {
    if (!this.outlet.channel.isOpen) return;
    return all(Array.from(this.broadcasts.values(), (broadcast) => broadcast.read(true)));
  }

  onLate(): void {
    this.#news = this.outlet.log.watchObject(this.path);
    for (const name of this.broadcasts.keys()) this.manager.noteMissed(this.path, name);
  }

  send(): void {
    const { channel, sender } = this.outlet;
    const { manager, path } = this;
    this.#news?.close();
    const due = [...this.broadcasts.values()].filter((broadcast) => this.#catchUp(broadcast));
    const contents = due.map((each) => [each.name, ...each.contents()] as const);
    if (due.length > 0) {
      const body = [path, new Map(contents.map(([name, values]) => [name, values]))];
      sender.announce(channel, fromManager(manager, 'InterfacesAdded', 'oa{sa{sv}}', body));
    }
    // Each client can ask for what could not be told to all.
    for (const [name, , missing] of contents) {
      if (missing.length === 0) continue;
      sender.announce(channel, propertiesChanged(path, name, new Map(), missing));
    }
    for (const [name, broadcast] of this.broadcasts) {
      if (due.includes(broadcast)) this.#noteSent(broadcast);
      else manager.noteMissed(path, name);
      broadcast.close();
    }
  }

  #noteSent(broadcast: Broadcast): void {
    const { manager, path } = this;
    const { origin } = broadcast.exported!;
    manager.noteTold(path, broadcast.name, origin);
    const write = (entry: Entry, time: number): void => {
      broadcast.recordIn(entry, time);
      setIfNewer(entry.origins, manager.path, { time, value: origin });
    };
    this.outlet.log.record(path, broadcast.name, [manager], write, this.#news);
  }

  /** Takes in what has overtaken this addition. False if there is nothing to add any more. */
  #catchUp(broadcast: Broadcast): boolean {
    const isGone = !broadcast.isRead || broadcast.exported!.origin.isRemoved;
    if (isGone || !this.manager.isOpen) return false;
    if (!this.#news) return true;
    const { page, since } = this.#news;
    const entry = page.entries.get(keyOf(this.path, broadcast.name));
    for (const [property, { time, value }] of entry?.properties ?? []) {
      if (time <= since) continue;
      if (value) broadcast.include(property, { variant: value, descriptors: [] });
      else broadcast.outdate(property);
    }
    return !ifNewer(entry?.origins.get(this.manager.path), since);
  }
}

/** Sends an `InterfacesRemoved` whose turn it is. */
export function sendRemoval(outlet: Outlet, manager: ObjectManager, path: string, names: string[]) {
  const { channel, sender } = outlet;
  for (const name of names) {
    if (!manager.needsAddition(path, name)) continue;
    const body = [path, new Map([[name, {}]])];
    sender.announce(channel, fromManager(manager, 'InterfacesAdded', 'oa{sa{sv}}', body));
  }
  sender.announce(channel, fromManager(manager, 'InterfacesRemoved', 'oas', [path, names]));
}

function fromManager({ path }: ObjectManager, member: string, signature: string, body: unknown[]) {
  return { path, interface: OBJECT_MANAGER_INTERFACE, member, signature, body };
}
