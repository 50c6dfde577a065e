// XDG Desktop Portal 1.20, on the session bus: the side that apps call.
import { defineDict } from '../index.js';
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.portal.Desktop';
/** The path at which the portals are. */
export const PATH = '/org/freedesktop/portal/desktop';

/** `org.freedesktop.portal.Request`: at `PATH/request/SENDER/TOKEN`. */
export const Request = describe('org.freedesktop.portal.Request', {
  methods: { Close: '' },
  signals: { Response: 'response: u, results: a{sv}' },
});

/** `org.freedesktop.portal.Session`: at `PATH/session/SENDER/TOKEN`. */
export const Session = describe('org.freedesktop.portal.Session', {
  methods: { Close: '' },
  signals: { Closed: 'details: a{sv}' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Account`: at `PATH`. */
export const Account = describe('org.freedesktop.portal.Account', {
  methods: { GetUserInformation: 'window: s, options: a{sv} -> handle: o' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Background`: at `PATH`. */
export const Background = describe('org.freedesktop.portal.Background', {
  methods: {
    RequestBackground: 'parent_window: s, options: a{sv} -> handle: o',
    SetStatus: 'options: a{sv}',
  },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Camera`: at `PATH`. */
export const Camera = describe('org.freedesktop.portal.Camera', {
  methods: {
    AccessCamera: 'options: a{sv} -> handle: o',
    OpenPipeWireRemote: 'options: a{sv} -> fd: h',
  },
  properties: { IsCameraPresent: 'b', version: 'u' },
});

/** `org.freedesktop.portal.Device`: at `PATH`. Version 1.20 is without it. */
export const Device = describe('org.freedesktop.portal.Device', {
  methods: { AccessDevice: 'pid: u, devices: as, options: a{sv} -> handle: o' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.DynamicLauncher`: at `PATH`. */
export const DynamicLauncher = describe('org.freedesktop.portal.DynamicLauncher', {
  methods: {
    Install: 'token: s, desktop_file_id: s, desktop_entry: s, options: a{sv}',
    PrepareInstall: 'parent_window: s, name: s, icon_v: v, options: a{sv} -> handle: o',
    RequestInstallToken: 'name: s, icon_v: v, options: a{sv} -> token: s',
    Uninstall: 'desktop_file_id: s, options: a{sv}',
    GetDesktopEntry: 'desktop_file_id: s -> contents: s',
    GetIcon: 'desktop_file_id: s -> icon_v: v, icon_format: s, icon_size: u',
    Launch: 'desktop_file_id: s, options: a{sv}',
  },
  properties: { SupportedLauncherTypes: 'u', version: 'u' },
});

/** `org.freedesktop.portal.Email`: at `PATH`. */
export const Email = describe('org.freedesktop.portal.Email', {
  methods: { ComposeEmail: 'parent_window: s, options: a{sv} -> handle: o' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.FileChooser`: at `PATH`. */
export const FileChooser = describe('org.freedesktop.portal.FileChooser', {
  methods: {
    OpenFile: 'parent_window: s, title: s, options: a{sv} -> handle: o',
    SaveFile: 'parent_window: s, title: s, options: a{sv} -> handle: o',
    SaveFiles: 'parent_window: s, title: s, options: a{sv} -> handle: o',
  },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.GameMode`: at `PATH`. */
export const GameMode = describe('org.freedesktop.portal.GameMode', {
  methods: {
    QueryStatus: 'pid: i -> result: i',
    RegisterGame: 'pid: i -> result: i',
    UnregisterGame: 'pid: i -> result: i',
    QueryStatusByPid: 'target: i, requester: i -> result: i',
    RegisterGameByPid: 'target: i, requester: i -> result: i',
    UnregisterGameByPid: 'target: i, requester: i -> result: i',
    QueryStatusByPIDFd: 'target: h, requester: h -> result: i',
    RegisterGameByPIDFd: 'target: h, requester: h -> result: i',
    UnregisterGameByPIDFd: 'target: h, requester: h -> result: i',
  },
  properties: { Active: 'b', version: 'u' },
});

/** `org.freedesktop.portal.GlobalShortcuts`: at `PATH`. */
export const GlobalShortcuts = describe('org.freedesktop.portal.GlobalShortcuts', {
  methods: {
    CreateSession: 'options: a{sv} -> handle: o',
    BindShortcuts:
      'session_handle: o, shortcuts: a(sa{sv}) {id properties}, parent_window: s, options: a{sv} -> request_handle: o',
    ListShortcuts: 'session_handle: o, options: a{sv} -> request_handle: o',
  },
  signals: {
    Activated: 'session_handle: o, shortcut_id: s, timestamp: t, options: a{sv}',
    Deactivated: 'session_handle: o, shortcut_id: s, timestamp: t, options: a{sv}',
    ShortcutsChanged: 'session_handle: o, shortcuts: a(sa{sv}) {id properties}',
  },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Inhibit`: at `PATH`. */
export const Inhibit = describe('org.freedesktop.portal.Inhibit', {
  methods: {
    Inhibit: 'window: s, flags: u, options: a{sv} -> handle: o',
    CreateMonitor: 'window: s, options: a{sv} -> handle: o',
    QueryEndResponse: 'session_handle: o',
  },
  signals: { StateChanged: 'session_handle: o, state: a{sv}' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Location`: at `PATH`. */
export const Location = describe('org.freedesktop.portal.Location', {
  methods: {
    CreateSession: 'options: a{sv} -> handle: o',
    Start: 'session_handle: o, parent_window: s, options: a{sv} -> handle: o',
  },
  signals: { LocationUpdated: 'session_handle: o, location: a{sv}' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.MemoryMonitor`: at `PATH`. */
export const MemoryMonitor = describe('org.freedesktop.portal.MemoryMonitor', {
  signals: { LowMemoryWarning: 'level: y' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.NetworkMonitor`: at `PATH`. */
export const NetworkMonitor = describe('org.freedesktop.portal.NetworkMonitor', {
  methods: {
    GetAvailable: '-> available: b',
    GetMetered: '-> metered: b',
    GetConnectivity: '-> connectivity: u',
    GetStatus: '-> status: a{sv}',
    CanReach: 'hostname: s, port: u -> reachable: b',
  },
  signals: { changed: '' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Notification`: at `PATH`. */
export const Notification = describe('org.freedesktop.portal.Notification', {
  methods: { AddNotification: 'id: s, notification: a{sv}', RemoveNotification: 'id: s' },
  signals: { ActionInvoked: 'id: s, action: s, parameter: av' },
  properties: { version: 'u', SupportedOptions: 'a{sv} [optional]' },
});

/** `org.freedesktop.portal.OpenURI`: at `PATH`. */
export const OpenURI = describe('org.freedesktop.portal.OpenURI', {
  methods: {
    OpenURI: 'parent_window: s, uri: s, options: a{sv} -> handle: o',
    OpenFile: 'parent_window: s, fd: h, options: a{sv} -> handle: o',
    OpenDirectory: 'parent_window: s, fd: h, options: a{sv} -> handle: o',
    SchemeSupported: 'scheme: s, options: a{sv} -> supported: b [optional]',
  },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.PowerProfileMonitor`: at `PATH`. */
export const PowerProfileMonitor = describe('org.freedesktop.portal.PowerProfileMonitor', {
  properties: { 'power-saver-enabled': 'b', version: 'u' },
});

/** `org.freedesktop.portal.Print`: at `PATH`. */
export const Print = describe('org.freedesktop.portal.Print', {
  methods: {
    Print: 'parent_window: s, title: s, fd: h, options: a{sv} -> handle: o',
    PreparePrint:
      'parent_window: s, title: s, settings: a{sv}, page_setup: a{sv}, options: a{sv} -> handle: o',
  },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.ProxyResolver`: at `PATH`. */
export const ProxyResolver = describe('org.freedesktop.portal.ProxyResolver', {
  methods: { Lookup: 'uri: s -> proxies: as' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Realtime`: at `PATH`. */
export const Realtime = describe('org.freedesktop.portal.Realtime', {
  methods: {
    MakeThreadRealtimeWithPID: 'process: t, thread: t, priority: u',
    MakeThreadHighPriorityWithPID: 'process: t, thread: t, priority: i',
  },
  properties: {
    MaxRealtimePriority: 'i',
    MinNiceLevel: 'i',
    RTTimeUSecMax: 'x',
    version: 'u',
  },
});

/** `org.freedesktop.portal.RemoteDesktop`: at `PATH`. */
export const RemoteDesktop = describe('org.freedesktop.portal.RemoteDesktop', {
  methods: {
    CreateSession: 'options: a{sv} -> handle: o',
    SelectDevices: 'session_handle: o, options: a{sv} -> handle: o',
    Start: 'session_handle: o, parent_window: s, options: a{sv} -> handle: o',
    NotifyPointerMotion: 'session_handle: o, options: a{sv}, dx: d, dy: d',
    NotifyPointerMotionAbsolute: 'session_handle: o, options: a{sv}, stream: u, x: d, y: d',
    NotifyPointerButton: 'session_handle: o, options: a{sv}, button: i, state: u',
    NotifyPointerAxis: 'session_handle: o, options: a{sv}, dx: d, dy: d',
    NotifyPointerAxisDiscrete: 'session_handle: o, options: a{sv}, axis: u, steps: i',
    NotifyKeyboardKeycode: 'session_handle: o, options: a{sv}, keycode: i, state: u',
    NotifyKeyboardKeysym: 'session_handle: o, options: a{sv}, keysym: i, state: u',
    NotifyTouchDown: 'session_handle: o, options: a{sv}, stream: u, slot: u, x: d, y: d',
    NotifyTouchMotion: 'session_handle: o, options: a{sv}, stream: u, slot: u, x: d, y: d',
    NotifyTouchUp: 'session_handle: o, options: a{sv}, slot: u',
    ConnectToEIS: 'session_handle: o, options: a{sv} -> fd: h [optional]',
  },
  properties: { AvailableDeviceTypes: 'u', version: 'u' },
});

/** `org.freedesktop.portal.ScreenCast`: at `PATH`. */
export const ScreenCast = describe('org.freedesktop.portal.ScreenCast', {
  methods: {
    CreateSession: 'options: a{sv} -> handle: o',
    SelectSources: 'session_handle: o, options: a{sv} -> handle: o',
    Start: 'session_handle: o, parent_window: s, options: a{sv} -> handle: o',
    OpenPipeWireRemote: 'session_handle: o, options: a{sv} -> fd: h',
  },
  properties: { AvailableSourceTypes: 'u', AvailableCursorModes: 'u', version: 'u' },
});

/** `org.freedesktop.portal.Screenshot`: at `PATH`. */
export const Screenshot = describe('org.freedesktop.portal.Screenshot', {
  methods: {
    Screenshot: 'parent_window: s, options: a{sv} -> handle: o',
    PickColor: 'parent_window: s, options: a{sv} -> handle: o',
  },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Secret`: at `PATH`. */
export const Secret = describe('org.freedesktop.portal.Secret', {
  methods: { RetrieveSecret: 'fd: h, options: a{sv} -> handle: o' },
  properties: { version: 'u' },
});

/**
 * `org.freedesktop.portal.Settings`: at `PATH`.
 *
 * Version 1.20 deprecates `Read` in favour of `ReadOne`.
 */
export const Settings = describe('org.freedesktop.portal.Settings', {
  methods: {
    ReadAll: 'namespaces: as -> value: a{sa{sv}}',
    Read: 'namespace: s, key: s -> value: v',
    ReadOne: 'namespace: s, key: s -> value: v [optional]',
  },
  signals: { SettingChanged: 'namespace: s, key: s, value: v' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Trash`: at `PATH`. */
export const Trash = describe('org.freedesktop.portal.Trash', {
  methods: { TrashFile: 'fd: h -> result: u' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Wallpaper`: at `PATH`. */
export const Wallpaper = describe('org.freedesktop.portal.Wallpaper', {
  methods: {
    SetWallpaperURI: 'parent_window: s, uri: s, options: a{sv} -> handle: o',
    SetWallpaperFile: 'parent_window: s, fd: h, options: a{sv} -> handle: o',
  },
  properties: { version: 'u' },
});

/**
 * `org.freedesktop.portal.Documents`: at `/org/freedesktop/portal/documents` of the service that
 * has the same name as this interface.
 */
export const Documents = describe('org.freedesktop.portal.Documents', {
  methods: {
    GetMountPoint: '-> path: ay',
    Add: 'o_path_fd: h, reuse_existing: b, persistent: b -> doc_id: s',
    AddNamed: 'o_path_parent_fd: h, filename: ay, reuse_existing: b, persistent: b -> doc_id: s',
    AddFull:
      'o_path_fds: ah, flags: u, app_id: s, permissions: as -> doc_ids: as, extra_out: a{sv}',
    AddNamedFull:
      'o_path_fd: h, filename: ay, flags: u, app_id: s, permissions: as -> doc_id: s, extra_out: a{sv}',
    GrantPermissions: 'doc_id: s, app_id: s, permissions: as',
    RevokePermissions: 'doc_id: s, app_id: s, permissions: as',
    Delete: 'doc_id: s',
    Lookup: 'filename: ay -> doc_id: s',
    Info: 'doc_id: s -> path: ay, apps: a{sas}',
    List: 'app_id: s -> docs: a{say}',
    GetHostPaths: 'doc_ids: as -> paths: a{say} [optional]',
  },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.FileTransfer`: beside `Documents`. */
export const FileTransfer = describe('org.freedesktop.portal.FileTransfer', {
  methods: {
    StartTransfer: 'options: a{sv} -> key: s',
    AddFiles: 'key: s, fds: ah, options: a{sv}',
    RetrieveFiles: 'key: s, options: a{sv} -> files: as',
    StopTransfer: 'key: s',
  },
  signals: { TransferClosed: 'key: s' },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.Clipboard`: at `PATH`. */
export const Clipboard = describe('org.freedesktop.portal.Clipboard', {
  methods: {
    RequestClipboard: 'session_handle: o, options: a{sv}',
    SetSelection: 'session_handle: o, options: a{sv}',
    SelectionWrite: 'session_handle: o, serial: u -> fd: h',
    SelectionWriteDone: 'session_handle: o, serial: u, success: b',
    SelectionRead: 'session_handle: o, mime_type: s -> fd: h',
  },
  signals: {
    SelectionOwnerChanged: 'session_handle: o, options: a{sv}',
    SelectionTransfer: 'session_handle: o, mime_type: s, serial: u',
  },
  properties: { version: 'u' },
});

/** `org.freedesktop.portal.InputCapture`: at `PATH`. */
export const InputCapture = describe('org.freedesktop.portal.InputCapture', {
  methods: {
    CreateSession: 'parent_window: s, options: a{sv} -> handle: o',
    GetZones: 'session_handle: o, options: a{sv} -> handle: o',
    SetPointerBarriers:
      'session_handle: o, options: a{sv}, barriers: aa{sv}, zone_set: u -> handle: o',
    Enable: 'session_handle: o, options: a{sv}',
    Disable: 'session_handle: o, options: a{sv}',
    Release: 'session_handle: o, options: a{sv}',
    ConnectToEIS: 'session_handle: o, options: a{sv} -> fd: h',
  },
  signals: {
    Disabled: 'session_handle: o, options: a{sv}',
    Activated: 'session_handle: o, options: a{sv}',
    Deactivated: 'session_handle: o, options: a{sv}',
    ZonesChanged: 'session_handle: o, options: a{sv}',
  },
  properties: { SupportedCapabilities: 'u', version: 'u' },
});

/** `org.freedesktop.portal.Usb`: at `PATH`. */
export const Usb = describe('org.freedesktop.portal.Usb', {
  methods: {
    CreateSession: 'options: a{sv} -> session_handle: o',
    EnumerateDevices: 'options: a{sv} -> devices: a(sa{sv}) {id device}',
    AcquireDevices:
      'parent_window: s, devices: a(sa{sv}) {id access_options}, options: a{sv} -> handle: o',
    FinishAcquireDevices:
      'handle: o, options: a{sv} -> results: a(sa{sv}) {id result}, finished: b',
    ReleaseDevices: 'devices: as, options: a{sv}',
  },
  signals: { DeviceEvents: 'session_handle: o, events: a(ssa{sv}) {action id device}' },
  properties: { version: 'u' },
});

/** `org.freedesktop.host.portal.Registry`: at `PATH`, for an app outside a sandbox to give its ID. */
export const Registry = describe('org.freedesktop.host.portal.Registry', {
  methods: { Register: 'app_id: s, options: a{sv}' },
  properties: { version: 'u' },
});

/**
 * The `options` of the file chooser's `OpenFile`. A filter is a label and its patterns, each 0 with a
 * glob or 1 with a MIME type. A path is bytes that end in NUL: `Buffer.from('/tmp\0')`.
 */
export const OpenFileOptions = defineDict({
  handle_token: 's',
  accept_label: 's',
  modal: 'b',
  multiple: 'b',
  directory: 'b',
  filters: 'a(sa(us))',
  current_filter: '(sa(us))',
  choices: 'a(ssa(ss)s)',
  current_folder: 'ay',
});

/** The `options` of the file chooser's `SaveFile`. Filters and paths are as in `OpenFileOptions`. */
export const SaveFileOptions = defineDict({
  handle_token: 's',
  accept_label: 's',
  modal: 'b',
  filters: 'a(sa(us))',
  current_filter: '(sa(us))',
  choices: 'a(ssa(ss)s)',
  current_name: 's',
  current_folder: 'ay',
  current_file: 'ay',
});

/** The `options` of the file chooser's `SaveFiles`. The folder and each file name end in NUL. */
export const SaveFilesOptions = defineDict({
  handle_token: 's',
  accept_label: 's',
  modal: 'b',
  choices: 'a(ssa(ss)s)',
  current_folder: 'ay',
  files: 'aay',
});

/** The `results` in the `Response` to any of the file chooser's methods. */
export const FileChooserResults = defineDict({
  uris: 'as',
  choices: 'a(ss)',
  current_filter: '(sa(us))',
});
