// Shows an icon in the system tray, with a menu, until Quit is chosen.
//   npx tsx examples/tray-icon.mts
import { setTimeout } from 'node:timers/promises';
import { connect, partial, Variant, type VariantDict } from 'libdbus';
import * as tray from 'libdbus/interfaces/tray';

const bus = await connect('session');
// An item's id is its index.
const items: { properties: VariantDict; run?: () => unknown }[] = [
  { properties: { 'children-display': 'submenu' } },
  { properties: { label: 'Say hello' }, run: () => console.log('Hello') },
  { properties: { label: 'Quit' }, run: () => bus.close({ drain: true }) },
];
const rows = items.map(({ properties }, id) => [id, properties] as const);
const children = rows.slice(1).map((row) => new Variant('(ia{sv}av)', [...row, []]));

// A panel makes do with these members.
bus.export('/Menu', partial(tray.DBusMenu), {
  methods: {
    GetLayout: (id) => [1, [id, items[id]?.properties ?? {}, id === 0 ? children : []]],
    GetGroupProperties: (ids) => rows.filter(([id]) => ids.length === 0 || ids.includes(id)),
    AboutToShow: () => false,
    Event(id, event) {
      if (event === 'clicked') items[id]?.run?.();
    },
  },
});
bus.export('/StatusNotifierItem', partial(tray.StatusNotifierItem), {
  // prettier-ignore
  properties: {
    Id: 'example', Category: 'ApplicationStatus', Status: 'Active', IconName: 'face-smile',
    ItemIsMenu: true, Menu: '/Menu',
  },
});

// The watcher is part of the panel, and forgets its icons when that restarts.
const watcher = bus.proxy(tray.StatusNotifierWatcher, tray.NAME, tray.PATH).methods;
const register = () => watcher.RegisterStatusNotifierItem(bus.uniqueName!);
await bus.watchName(tray.NAME, async (owner) => {
  // Some watchers take their name a moment before they export their object.
  if (owner) await register().catch(() => setTimeout(1000).then(register));
});
