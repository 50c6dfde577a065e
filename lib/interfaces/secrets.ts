// The Secret Service, on the session bus, with what GNOME Keyring 42 adds to its interfaces.
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.secrets';
/** The path of its main object. */
export const PATH = '/org/freedesktop/secrets';

/**
 * `org.freedesktop.Secret.Service`: at `PATH`.
 *
 * `ChangeLock` and `LockService` are GNOME Keyring's additions.
 */
export const Service = describe('org.freedesktop.Secret.Service', {
  methods: {
    OpenSession: 'algorithm: s, input: v -> output: v, result: o',
    CreateCollection: 'properties: a{sv}, alias: s -> collection: o, prompt: o',
    SearchItems: 'attributes: a{ss} -> unlocked: ao, locked: ao',
    Unlock: 'objects: ao -> unlocked: ao, prompt: o',
    Lock: 'objects: ao -> locked: ao, Prompt: o',
    LockService: '',
    ChangeLock: 'collection: o -> prompt: o',
    GetSecrets:
      'items: ao, session: o -> secrets: a{o(oayays)} {session parameters value content_type}',
    ReadAlias: 'name: s -> collection: o',
    SetAlias: 'name: s, collection: o',
  },
  signals: {
    CollectionCreated: 'collection: o',
    CollectionDeleted: 'collection: o',
    CollectionChanged: 'collection: o',
  },
  properties: { Collections: 'ao' },
});

/**
 * `org.freedesktop.Secret.Collection`: at the paths in `Collections`, and at
 * `PATH/aliases/default`. GNOME Keyring emits no signal from an alias, so watch or subscribe at the
 * path that `ReadAlias('default')` returns.
 */
export const Collection = describe('org.freedesktop.Secret.Collection', {
  methods: {
    Delete: '-> prompt: o',
    SearchItems: 'attributes: a{ss} -> results: ao',
    CreateItem:
      'properties: a{sv}, secret: (oayays) {session parameters value content_type}, replace: b -> item: o, prompt: o',
  },
  signals: { ItemCreated: 'item: o', ItemDeleted: 'item: o', ItemChanged: 'item: o' },
  properties: {
    Items: 'ao',
    Label: 's [readwrite]',
    Locked: 'b',
    Created: 't',
    Modified: 't',
  },
});

/**
 * `org.freedesktop.Secret.Item`: at the paths from `SearchItems`.
 *
 * `Type` is GNOME Keyring's addition.
 */
export const Item = describe('org.freedesktop.Secret.Item', {
  methods: {
    Delete: '-> Prompt: o',
    GetSecret: 'session: o -> secret: (oayays) {session parameters value content_type}',
    SetSecret: 'secret: (oayays) {session parameters value content_type}',
  },
  properties: {
    Locked: 'b',
    Attributes: 'a{ss} [readwrite]',
    Label: 's [readwrite]',
    Type: 's [readwrite]',
    Created: 't',
    Modified: 't',
  },
});

/** `org.freedesktop.Secret.Session`: at the path from `OpenSession`. */
export const Session = describe('org.freedesktop.Secret.Session', {
  methods: { Close: '' },
});

/** `org.freedesktop.Secret.Prompt`: at each `prompt` result other than `/`. */
export const Prompt = describe('org.freedesktop.Secret.Prompt', {
  methods: { Prompt: 'window_id: s', Dismiss: '' },
  signals: { Completed: 'dismissed: b, result: v' },
});
