import { ifNewer, keyOf, type News } from './announcement-log.js';
import { Exported } from './exported.js';
import type { ObjectManager } from './object-manager.js';
import type { Read } from './property-access.js';
import type { Variants } from './stored-value.js';

/** A read, brought up to the moment of the reply. */
export interface Latest {
  readonly read: Read;
  readonly values: Variants;
  /** The properties that have been invalidated since they were read. */
  readonly outdated: string[];
}

/** A getter may answer each caller differently, so only what has been broadcast can overrule it. */
export function latest(read: Read, { page, since }: News): Latest {
  const { path, name, origin } = read;
  const entry = page.entries.get(keyOf(path, name));
  const exported =
    origin instanceof Exported && origin.isOpen && !read.isPublicOnly ? origin : undefined;
  const values: Variants = new Map();
  const outdated = [];
  const isGone = (property: string): boolean => origin instanceof Exported && !origin.has(property);
  for (const [property, { time, value }] of read.values) {
    if (isGone(property)) continue;
    const isStored = exported && !exported.implementation.getters.has(property);
    const announced = isStored ? undefined : ifNewer(entry?.properties.get(property), time);
    if (announced && !announced.value) outdated.push(property);
    const variant = isStored ? exported.stored(property) : (announced?.value ?? value);
    if (variant) values.set(property, variant);
  }
  // What has appeared since is in the reply as far as it has been told to everyone.
  for (const property of read.absent) {
    const announced = ifNewer(entry?.properties.get(property), since);
    if (!announced || isGone(property)) continue;
    if (announced.value) values.set(property, announced.value);
    else outdated.push(property);
  }
  return { read, values, outdated };
}

/** The reads of a listing without the objects that have left since, and with those that have come. */
export function latestObjects(reads: readonly Read[], news: News, manager: ObjectManager): Read[] {
  const current = new Map(reads.map((read) => [keyOf(read.path, read.name), read]));
  if (!manager.isOpen) current.clear();
  for (const [key, { path, name, origins, properties }] of news.page.entries) {
    const announced = ifNewer(origins.get(manager.path), news.since);
    if (!announced || announced.value === current.get(key)?.origin) continue;
    current.delete(key);
    if (!announced.value) continue;
    // Nothing was read, so each value is the one that was announced.
    const unread = { time: news.since, value: undefined };
    const values = new Map(Array.from(properties.keys(), (property) => [property, unread]));
    current.set(key, {
      path,
      name,
      origin: announced.value,
      values,
      absent: [],
      isPublicOnly: true,
    });
  }
  return [...current.values()].filter(({ origin }) => !origin.isRemoved);
}
