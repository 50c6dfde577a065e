// NetworkManager 1.52, on the system bus.
import { defineDict } from '../index.js';
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.NetworkManager';
/** The path of its main object. Its ObjectManager is at `/org/freedesktop`. */
export const PATH = '/org/freedesktop/NetworkManager';

/** `org.freedesktop.NetworkManager`: at `PATH`. */
export const NetworkManager = describe('org.freedesktop.NetworkManager', {
  methods: {
    Reload: 'flags: u',
    GetDevices: '-> devices: ao',
    GetAllDevices: '-> devices: ao',
    GetDeviceByIpIface: 'iface: s -> device: o',
    ActivateConnection: 'connection: o, device: o, specific_object: o -> active_connection: o',
    AddAndActivateConnection:
      'connection: a{sa{sv}}, device: o, specific_object: o -> path: o, active_connection: o',
    AddAndActivateConnection2:
      'connection: a{sa{sv}}, device: o, specific_object: o, options: a{sv} -> path: o, active_connection: o, result: a{sv}',
    DeactivateConnection: 'active_connection: o',
    Sleep: 'sleep: b',
    Enable: 'enable: b',
    GetPermissions: '-> permissions: a{ss}',
    SetLogging: 'level: s, domains: s',
    GetLogging: '-> level: s, domains: s',
    CheckConnectivity: '-> connectivity: u',
    state: '-> state: u',
    CheckpointCreate: 'devices: ao, rollback_timeout: u, flags: u -> checkpoint: o',
    CheckpointDestroy: 'checkpoint: o',
    CheckpointRollback: 'checkpoint: o -> result: a{su}',
    CheckpointAdjustRollbackTimeout: 'checkpoint: o, add_timeout: u',
  },
  signals: {
    CheckPermissions: '',
    StateChanged: 'state: u',
    DeviceAdded: 'device_path: o',
    DeviceRemoved: 'device_path: o',
  },
  properties: {
    Devices: 'ao',
    AllDevices: 'ao',
    Checkpoints: 'ao',
    NetworkingEnabled: 'b',
    WirelessEnabled: 'b [readwrite]',
    WirelessHardwareEnabled: 'b',
    WwanEnabled: 'b [readwrite]',
    WwanHardwareEnabled: 'b',
    WimaxEnabled: 'b [readwrite]',
    WimaxHardwareEnabled: 'b',
    RadioFlags: 'u',
    ActiveConnections: 'ao',
    PrimaryConnection: 'o',
    PrimaryConnectionType: 's',
    Metered: 'u',
    ActivatingConnection: 'o',
    Startup: 'b',
    Version: 's',
    VersionInfo: 'au',
    Capabilities: 'au',
    State: 'u',
    Connectivity: 'u',
    ConnectivityCheckAvailable: 'b',
    ConnectivityCheckEnabled: 'b [readwrite]',
    ConnectivityCheckUri: 's',
    GlobalDnsConfiguration: 'a{sv} [readwrite]',
  },
});

/** `org.freedesktop.NetworkManager.Settings`: at `PATH/Settings`. */
export const Settings = describe('org.freedesktop.NetworkManager.Settings', {
  methods: {
    ListConnections: '-> connections: ao',
    GetConnectionByUuid: 'uuid: s -> connection: o',
    AddConnection: 'connection: a{sa{sv}} -> path: o',
    AddConnectionUnsaved: 'connection: a{sa{sv}} -> path: o',
    AddConnection2: 'settings: a{sa{sv}}, flags: u, args: a{sv} -> path: o, result: a{sv}',
    LoadConnections: 'filenames: as -> status: b, failures: as',
    ReloadConnections: '-> status: b',
    SaveHostname: 'hostname: s',
  },
  signals: { NewConnection: 'connection: o', ConnectionRemoved: 'connection: o' },
  properties: { Connections: 'ao', Hostname: 's', CanModify: 'b', VersionId: 't [optional]' },
});

/**
 * `org.freedesktop.NetworkManager.Settings.Connection`: a stored profile, from `ListConnections`.
 */
export const SettingsConnection = describe('org.freedesktop.NetworkManager.Settings.Connection', {
  methods: {
    Update: 'properties: a{sa{sv}}',
    UpdateUnsaved: 'properties: a{sa{sv}}',
    Delete: '',
    GetSettings: '-> settings: a{sa{sv}}',
    GetSecrets: 'setting_name: s -> secrets: a{sa{sv}}',
    ClearSecrets: '',
    Save: '',
    Update2: 'settings: a{sa{sv}}, flags: u, args: a{sv} -> result: a{sv}',
  },
  signals: { Updated: '', Removed: '' },
  properties: { Unsaved: 'b', Flags: 'u', Filename: 's' },
});

/** `org.freedesktop.NetworkManager.Connection.Active`: at the paths in `ActiveConnections`. */
export const ConnectionActive = describe('org.freedesktop.NetworkManager.Connection.Active', {
  signals: { StateChanged: 'state: u, reason: u' },
  properties: {
    Connection: 'o',
    SpecificObject: 'o',
    Id: 's',
    Uuid: 's',
    Type: 's',
    Devices: 'ao',
    State: 'u',
    StateFlags: 'u',
    Default: 'b',
    Ip4Config: 'o',
    Dhcp4Config: 'o',
    Default6: 'b',
    Ip6Config: 'o',
    Dhcp6Config: 'o',
    Vpn: 'b',
    Controller: 'o',
    Master: 'o',
  },
});

/** `org.freedesktop.NetworkManager.VPN.Connection`: beside `ConnectionActive`. */
export const VPNConnection = describe('org.freedesktop.NetworkManager.VPN.Connection', {
  signals: { VpnStateChanged: 'state: u, reason: u' },
  properties: { VpnState: 'u', Banner: 's' },
});

/** `org.freedesktop.NetworkManager.Device`: at the paths in `Devices`. */
export const Device = describe('org.freedesktop.NetworkManager.Device', {
  methods: {
    Reapply: 'connection: a{sa{sv}}, version_id: t, flags: u',
    GetAppliedConnection: 'flags: u -> connection: a{sa{sv}}, version_id: t',
    Disconnect: '',
    Delete: '',
  },
  signals: { StateChanged: 'new_state: u, old_state: u, reason: u' },
  properties: {
    Udi: 's',
    Path: 's',
    Interface: 's',
    IpInterface: 's',
    Driver: 's',
    DriverVersion: 's',
    FirmwareVersion: 's',
    Capabilities: 'u',
    Ip4Address: 'u',
    State: 'u',
    StateReason: '(uu) {state reason}',
    ActiveConnection: 'o',
    Ip4Config: 'o',
    Dhcp4Config: 'o',
    Ip6Config: 'o',
    Dhcp6Config: 'o',
    Managed: 'b [readwrite]',
    Autoconnect: 'b [readwrite]',
    FirmwareMissing: 'b',
    NmPluginMissing: 'b',
    DeviceType: 'u',
    AvailableConnections: 'ao',
    PhysicalPortId: 's',
    Mtu: 'u',
    Metered: 'u',
    LldpNeighbors: 'aa{sv}',
    Real: 'b',
    Ip4Connectivity: 'u',
    Ip6Connectivity: 'u',
    InterfaceFlags: 'u',
    HwAddress: 's',
    Ports: 'ao',
  },
});

/** `org.freedesktop.NetworkManager.Device.Statistics`: beside `Device`. */
export const DeviceStatistics = describe('org.freedesktop.NetworkManager.Device.Statistics', {
  properties: { RefreshRateMs: 'u [readwrite]', TxBytes: 't', RxBytes: 't' },
});

/** `org.freedesktop.NetworkManager.Device.Wired`: beside `Device`. */
export const DeviceWired = describe('org.freedesktop.NetworkManager.Device.Wired', {
  properties: {
    HwAddress: 's',
    PermHwAddress: 's',
    Speed: 'u',
    S390Subchannels: 'as',
    Carrier: 'b',
  },
});

/** `org.freedesktop.NetworkManager.Device.Wireless`: beside `Device`. */
export const DeviceWireless = describe('org.freedesktop.NetworkManager.Device.Wireless', {
  methods: {
    GetAccessPoints: '-> access_points: ao',
    GetAllAccessPoints: '-> access_points: ao',
    RequestScan: 'options: a{sv}',
  },
  signals: { AccessPointAdded: 'access_point: o', AccessPointRemoved: 'access_point: o' },
  properties: {
    HwAddress: 's',
    PermHwAddress: 's',
    Mode: 'u',
    Bitrate: 'u',
    AccessPoints: 'ao',
    ActiveAccessPoint: 'o',
    WirelessCapabilities: 'u',
    LastScan: 'x',
  },
});

/** `org.freedesktop.NetworkManager.Device.WifiP2P`: beside `Device`. */
export const DeviceWifiP2P = describe('org.freedesktop.NetworkManager.Device.WifiP2P', {
  methods: { StartFind: 'options: a{sv}', StopFind: '' },
  signals: { PeerAdded: 'peer: o', PeerRemoved: 'peer: o' },
  properties: { HwAddress: 's', Peers: 'ao' },
});

/** `org.freedesktop.NetworkManager.Device.Modem`: beside `Device`. */
export const DeviceModem = describe('org.freedesktop.NetworkManager.Device.Modem', {
  properties: {
    ModemCapabilities: 'u',
    CurrentCapabilities: 'u',
    DeviceId: 's',
    OperatorCode: 's',
    Apn: 's',
  },
});

/** `org.freedesktop.NetworkManager.Device.Bluetooth`: beside `Device`. */
export const DeviceBluetooth = describe('org.freedesktop.NetworkManager.Device.Bluetooth', {
  properties: { HwAddress: 's', Name: 's', BtCapabilities: 'u' },
});

/** `org.freedesktop.NetworkManager.Device.Bridge`: beside `Device`. */
export const DeviceBridge = describe('org.freedesktop.NetworkManager.Device.Bridge', {
  properties: { HwAddress: 's', Carrier: 'b', Slaves: 'ao' },
});

/** `org.freedesktop.NetworkManager.Device.Bond`: beside `Device`. */
export const DeviceBond = describe('org.freedesktop.NetworkManager.Device.Bond', {
  properties: { HwAddress: 's', Carrier: 'b', Slaves: 'ao' },
});

/** `org.freedesktop.NetworkManager.Device.Vlan`: beside `Device`. */
export const DeviceVlan = describe('org.freedesktop.NetworkManager.Device.Vlan', {
  properties: {
    HwAddress: 's',
    Carrier: 'b',
    Parent: 'o',
    VlanId: 'u',
  },
});

/** `org.freedesktop.NetworkManager.Device.Tun`: beside `Device`. */
export const DeviceTun = describe('org.freedesktop.NetworkManager.Device.Tun', {
  properties: {
    Owner: 'x',
    Group: 'x',
    Mode: 's',
    NoPi: 'b',
    VnetHdr: 'b',
    MultiQueue: 'b',
    HwAddress: 's',
  },
});

/** `org.freedesktop.NetworkManager.Device.WireGuard`: beside `Device`. */
export const DeviceWireGuard = describe('org.freedesktop.NetworkManager.Device.WireGuard', {
  properties: { PublicKey: 'ay', ListenPort: 'q', FwMark: 'u' },
});

/** `org.freedesktop.NetworkManager.Device.Generic`: beside `Device`. */
export const DeviceGeneric = describe('org.freedesktop.NetworkManager.Device.Generic', {
  properties: { HwAddress: 's', TypeDescription: 's' },
});

/** `org.freedesktop.NetworkManager.AccessPoint`: at the paths in `AccessPoints`. */
export const AccessPoint = describe('org.freedesktop.NetworkManager.AccessPoint', {
  properties: {
    Flags: 'u',
    WpaFlags: 'u',
    RsnFlags: 'u',
    Ssid: 'ay',
    Frequency: 'u',
    HwAddress: 's',
    Mode: 'u',
    MaxBitrate: 'u',
    Strength: 'y',
    LastSeen: 'i',
    Bandwidth: 'u [optional]',
  },
});

/** `org.freedesktop.NetworkManager.WifiP2PPeer`: at the paths in `Peers`. */
export const WifiP2PPeer = describe('org.freedesktop.NetworkManager.WifiP2PPeer', {
  properties: {
    Name: 's',
    Flags: 'u',
    Manufacturer: 's',
    Model: 's',
    ModelNumber: 's',
    Serial: 's',
    WfdIEs: 'ay',
    HwAddress: 's',
    Strength: 'y',
    LastSeen: 'i',
  },
});

/** `org.freedesktop.NetworkManager.IP4Config`: at the path in `Ip4Config`. */
export const IP4Config = describe('org.freedesktop.NetworkManager.IP4Config', {
  properties: {
    Addresses: 'aau',
    AddressData: 'aa{sv}',
    Gateway: 's',
    Routes: 'aau',
    RouteData: 'aa{sv}',
    Nameservers: 'au',
    NameserverData: 'aa{sv}',
    Domains: 'as',
    Searches: 'as',
    DnsOptions: 'as',
    DnsPriority: 'i',
    WinsServers: 'au',
    WinsServerData: 'as',
  },
});

/** `org.freedesktop.NetworkManager.IP6Config`: at the path in `Ip6Config`. */
export const IP6Config = describe('org.freedesktop.NetworkManager.IP6Config', {
  properties: {
    Addresses: 'a(ayuay) {address prefix gateway}',
    AddressData: 'aa{sv}',
    Gateway: 's',
    Routes: 'a(ayuayu) {route prefix next_hop metric}',
    RouteData: 'aa{sv}',
    Nameservers: 'aay',
    Domains: 'as',
    Searches: 'as',
    DnsOptions: 'as',
    DnsPriority: 'i',
  },
});

/** `org.freedesktop.NetworkManager.DHCP4Config`: at the path in `Dhcp4Config`. */
export const DHCP4Config = describe('org.freedesktop.NetworkManager.DHCP4Config', {
  properties: { Options: 'a{sv}' },
});

/** `org.freedesktop.NetworkManager.DHCP6Config`: at the path in `Dhcp6Config`. */
export const DHCP6Config = describe('org.freedesktop.NetworkManager.DHCP6Config', {
  properties: { Options: 'a{sv}' },
});

/** `org.freedesktop.NetworkManager.DnsManager`: at `PATH/DnsManager`. */
export const DnsManager = describe('org.freedesktop.NetworkManager.DnsManager', {
  properties: { Mode: 's', RcManager: 's', Configuration: 'aa{sv}' },
});

/** `org.freedesktop.NetworkManager.Checkpoint`: at the path from `CheckpointCreate`. */
export const Checkpoint = describe('org.freedesktop.NetworkManager.Checkpoint', {
  properties: { Devices: 'ao', Created: 'x', RollbackTimeout: 'u' },
});

/** `org.freedesktop.NetworkManager.AgentManager`: at `PATH/AgentManager`. */
export const AgentManager = describe('org.freedesktop.NetworkManager.AgentManager', {
  methods: {
    Register: 'identifier: s',
    RegisterWithCapabilities: 'identifier: s, capabilities: u',
    Unregister: '',
  },
});

/** `org.freedesktop.NetworkManager.SecretAgent`: yours to export, at `PATH/SecretAgent`. */
export const SecretAgent = describe('org.freedesktop.NetworkManager.SecretAgent', {
  methods: {
    GetSecrets:
      'connection: a{sa{sv}}, connection_path: o, setting_name: s, hints: as, flags: u -> secrets: a{sa{sv}}',
    CancelGetSecrets: 'connection_path: o, setting_name: s',
    SaveSecrets: 'connection: a{sa{sv}}, connection_path: o',
    DeleteSecrets: 'connection: a{sa{sv}}, connection_path: o',
  },
});

/** The `connection` part of a connection's settings. */
export const ConnectionSettings = defineDict({
  id: 's',
  uuid: 's',
  type: 's',
  'interface-name': 's',
  'stable-id': 's',
  autoconnect: 'b',
  'autoconnect-priority': 'i',
  'autoconnect-retries': 'i',
  'auth-retries': 'i',
  'multi-connect': 'i',
  permissions: 'as',
  timestamp: 't',
  zone: 's',
  master: 's',
  'slave-type': 's',
  secondaries: 'as',
  'gateway-ping-timeout': 'u',
  metered: 'i',
  lldp: 'i',
  mdns: 'i',
  llmnr: 'i',
  'dns-over-tls': 'i',
  'wait-device-timeout': 'i',
});

/** The `802-11-wireless` part of a connection's settings. `ssid` is bytes: `Buffer.from('Home')`. */
export const WirelessSettings = defineDict({
  ssid: 'ay',
  mode: 's',
  band: 's',
  channel: 'u',
  bssid: 'ay',
  hidden: 'b',
  'mac-address': 'ay',
  'assigned-mac-address': 's',
  mtu: 'u',
  powersave: 'u',
  'seen-bssids': 'as',
  'wake-on-wlan': 'u',
  'ap-isolation': 'i',
});

/**
 * The `802-11-wireless-security` part of a connection's settings. `GetSettings` leaves out secrets
 * such as `psk`, which `GetSecrets` returns.
 */
export const WirelessSecuritySettings = defineDict({
  'key-mgmt': 's',
  psk: 's',
  'psk-flags': 'u',
  'auth-alg': 's',
  proto: 'as',
  pairwise: 'as',
  group: 'as',
  pmf: 'i',
  fils: 'i',
  'wps-method': 'u',
});

const AddressData = defineDict({ address: 's', prefix: 'u' });
const RouteData = defineDict({ dest: 's', prefix: 'u', 'next-hop': 's', metric: 'u', table: 'u' });

const IP_KEYS = {
  method: 's',
  'address-data': [AddressData],
  gateway: 's',
  'route-data': [RouteData],
  'route-metric': 'x',
  'route-table': 'u',
  'dns-data': 'as',
  'dns-search': 'as',
  'dns-options': 'as',
  'dns-priority': 'i',
  'ignore-auto-dns': 'b',
  'ignore-auto-routes': 'b',
  'never-default': 'b',
  'may-fail': 'b',
  'required-timeout': 'i',
  'dhcp-hostname': 's',
  'dhcp-send-hostname': 'b',
  'dhcp-timeout': 'i',
  'dhcp-iaid': 's',
} as const;

/**
 * The `ipv4` part of a connection's settings. `GetSettings` also returns the deprecated `addresses`
 * and `routes`. Set those to `undefined`, or NetworkManager ignores a change to `address-data`,
 * `gateway` or `route-data`. `dns` has each address as a number in network byte order, and
 * `dns-data` as text.
 */
export const IP4Settings = defineDict({
  ...IP_KEYS,
  dns: 'au',
  addresses: 'aau',
  routes: 'aau',
  'dad-timeout': 'i',
  'dhcp-client-id': 's',
  'dhcp-vendor-class-identifier': 's',
  'link-local': 'i',
});

/** The `ipv6` part of a connection's settings. See `IP4Settings` about `addresses` and `routes`. */
export const IP6Settings = defineDict({
  ...IP_KEYS,
  dns: 'aay',
  addresses: 'a(ayuay)',
  routes: 'a(ayuayu)',
  'addr-gen-mode': 'i',
  'ip6-privacy': 'i',
  'dhcp-duid': 's',
  'ra-timeout': 'i',
  token: 's',
});
