// Tray icons as KDE Frameworks 6.13 has them, and the menus of libdbusmenu, on the session bus.
import { describe } from './notation/describe.js';

/** The well-known name of the watcher. */
export const NAME = 'org.kde.StatusNotifierWatcher';
/** The path of the watcher. */
export const PATH = '/StatusNotifierWatcher';

/** `org.kde.StatusNotifierWatcher`: at `PATH`. */
export const StatusNotifierWatcher = describe('org.kde.StatusNotifierWatcher', {
  methods: { RegisterStatusNotifierItem: 'service: s', RegisterStatusNotifierHost: 'service: s' },
  signals: {
    StatusNotifierItemRegistered: 'service: s',
    StatusNotifierItemUnregistered: 'service: s',
    StatusNotifierHostRegistered: '',
    StatusNotifierHostUnregistered: '',
  },
  properties: {
    RegisteredStatusNotifierItems: 'as',
    IsStatusNotifierHostRegistered: 'b',
    ProtocolVersion: 'i',
  },
});

/** `org.kde.StatusNotifierItem`: an icon, which its app exports at `/StatusNotifierItem`. */
export const StatusNotifierItem = describe('org.kde.StatusNotifierItem', {
  methods: {
    ProvideXdgActivationToken: 'token: s',
    ContextMenu: 'x: i, y: i',
    Activate: 'x: i, y: i',
    SecondaryActivate: 'x: i, y: i',
    Scroll: 'delta: i, orientation: s',
  },
  signals: {
    NewTitle: '',
    NewIcon: '',
    NewAttentionIcon: '',
    NewOverlayIcon: '',
    NewMenu: '',
    NewToolTip: '',
    NewStatus: 'status: s',
  },
  properties: {
    Category: 's',
    Id: 's',
    Title: 's',
    Status: 's',
    WindowId: 'i',
    IconThemePath: 's',
    Menu: 'o',
    ItemIsMenu: 'b',
    IconName: 's',
    IconPixmap: 'a(iiay) {width height data}',
    OverlayIconName: 's',
    OverlayIconPixmap: 'a(iiay) {width height data}',
    AttentionIconName: 's',
    AttentionIconPixmap: 'a(iiay) {width height data}',
    AttentionMovieName: 's',
    ToolTip: '(sa(iiay)ss) {iconName iconPixmap{width height data} title description}',
  },
});

/** `com.canonical.dbusmenu`: at the path in an icon's `Menu`. */
export const DBusMenu = describe('com.canonical.dbusmenu', {
  methods: {
    GetLayout:
      'parentId: i, recursionDepth: i, propertyNames: as -> revision: u, layout: (ia{sv}av) {id properties children}',
    GetGroupProperties: 'ids: ai, propertyNames: as -> properties: a(ia{sv}) {id properties}',
    GetProperty: 'id: i, name: s -> value: v',
    Event: 'id: i, eventId: s, data: v, timestamp: u',
    EventGroup: 'events: a(isvu) {id eventId data timestamp} -> idErrors: ai',
    AboutToShow: 'id: i -> needUpdate: b',
    AboutToShowGroup: 'ids: ai -> updatesNeeded: ai, idErrors: ai',
  },
  signals: {
    ItemsPropertiesUpdated:
      'updatedProps: a(ia{sv}) {id properties}, removedProps: a(ias) {id propertyNames}',
    LayoutUpdated: 'revision: u, parent: i',
    ItemActivationRequested: 'id: i, timestamp: u',
  },
  properties: {
    Version: 'u',
    TextDirection: 's',
    Status: 's',
    IconThemePath: 'as',
  },
});
