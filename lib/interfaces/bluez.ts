// BlueZ 5.82, on the system bus, with its experimental members.
import { defineDict } from '../index.js';
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.bluez';
/** The path of its ObjectManager, which lists the adapters, devices and attributes. */
export const PATH = '/';

/** `org.bluez.Adapter1`: at `/org/bluez/hci0` and so on. */
export const Adapter = describe('org.bluez.Adapter1', {
  methods: {
    StartDiscovery: '',
    SetDiscoveryFilter: 'properties: a{sv}',
    StopDiscovery: '',
    RemoveDevice: 'device: o',
    GetDiscoveryFilters: '-> filters: as',
    ConnectDevice: 'properties: a{sv}',
  },
  properties: {
    Address: 's',
    AddressType: 's',
    Name: 's',
    Alias: 's [readwrite]',
    Class: 'u',
    Powered: 'b [readwrite]',
    PowerState: 's',
    Discoverable: 'b [readwrite]',
    DiscoverableTimeout: 'u [readwrite]',
    Pairable: 'b [readwrite]',
    PairableTimeout: 'u [readwrite]',
    Discovering: 'b',
    UUIDs: 'as',
    Modalias: 's',
    Roles: 'as',
    ExperimentalFeatures: 'as',
    Connectable: 'b [readwrite, optional]',
    Manufacturer: 'q [optional]',
    Version: 'y [optional]',
  },
});

/** `org.bluez.Device1`: below its adapter. */
export const Device = describe('org.bluez.Device1', {
  methods: {
    Disconnect: '',
    Connect: '',
    ConnectProfile: 'UUID: s',
    DisconnectProfile: 'UUID: s',
    Pair: '',
    CancelPairing: '',
    GetServiceRecords: '-> Records: aay [optional]',
  },
  properties: {
    Address: 's',
    AddressType: 's',
    Name: 's',
    Alias: 's [readwrite]',
    Class: 'u',
    Appearance: 'q',
    Icon: 's',
    Paired: 'b',
    Bonded: 'b',
    Trusted: 'b [readwrite]',
    Blocked: 'b [readwrite]',
    LegacyPairing: 'b',
    RSSI: 'n',
    Connected: 'b',
    UUIDs: 'as',
    Modalias: 's',
    Adapter: 'o',
    ManufacturerData: 'a{qv}',
    ServiceData: 'a{sv}',
    TxPower: 'n',
    ServicesResolved: 'b',
    AdvertisingFlags: 'ay',
    AdvertisingData: 'a{yv}',
    WakeAllowed: 'b [readwrite]',
    Sets: 'a{oa{sv}} [optional]',
    PreferredBearer: 's [readwrite, optional]',
  },
});

/** `org.bluez.Battery1`: beside `Device`. */
export const Battery = describe('org.bluez.Battery1', {
  properties: { Percentage: 'y', Source: 's' },
});

/** `org.bluez.AgentManager1`: at `/org/bluez`. */
export const AgentManager = describe('org.bluez.AgentManager1', {
  methods: {
    RegisterAgent: 'agent: o, capability: s',
    UnregisterAgent: 'agent: o',
    RequestDefaultAgent: 'agent: o',
  },
});

/** `org.bluez.Agent1`: yours to export, for `RegisterAgent`. */
export const Agent = describe('org.bluez.Agent1', {
  methods: {
    Release: '',
    RequestPinCode: 'device: o -> pincode: s',
    DisplayPinCode: 'device: o, pincode: s',
    RequestPasskey: 'device: o -> passkey: u',
    DisplayPasskey: 'device: o, passkey: u, entered: q',
    RequestConfirmation: 'device: o, passkey: u',
    RequestAuthorization: 'device: o',
    AuthorizeService: 'device: o, uuid: s',
    Cancel: '',
  },
});

/** `org.bluez.ProfileManager1`: at `/org/bluez`. */
export const ProfileManager = describe('org.bluez.ProfileManager1', {
  methods: {
    RegisterProfile: 'profile: o, UUID: s, options: a{sv}',
    UnregisterProfile: 'profile: o',
  },
});

/** `org.bluez.Profile1`: yours to export, for `RegisterProfile`. */
export const Profile = describe('org.bluez.Profile1', {
  methods: {
    Release: '',
    NewConnection: 'device: o, fd: h, opts: a{sv}',
    RequestDisconnection: 'device: o',
  },
});

/** `org.bluez.GattManager1`: beside `Adapter`. */
export const GattManager = describe('org.bluez.GattManager1', {
  methods: {
    RegisterApplication: 'application: o, options: a{sv}',
    UnregisterApplication: 'application: o',
  },
});

/**
 * `org.bluez.GattService1`: below its device, or yours to export, for `RegisterApplication`.
 * `Handle` is writable only on yours.
 */
export const GattService = describe('org.bluez.GattService1', {
  properties: {
    UUID: 's',
    Device: 'o',
    Primary: 'b',
    Includes: 'ao',
    Handle: 'q [readwrite, optional]',
  },
});

/**
 * `org.bluez.GattCharacteristic1`: below its service. Only one that you export has `Confirm`, which
 * BlueZ calls for each indication that arrived, and a `Handle` that is writable.
 */
export const GattCharacteristic = describe('org.bluez.GattCharacteristic1', {
  methods: {
    ReadValue: 'options: a{sv} -> value: ay',
    WriteValue: 'value: ay, options: a{sv}',
    AcquireWrite: 'options: a{sv} -> fd: h, mtu: q',
    AcquireNotify: 'options: a{sv} -> fd: h, mtu: q',
    StartNotify: '',
    StopNotify: '',
    Confirm: '[optional]',
  },
  properties: {
    UUID: 's',
    Service: 'o',
    Value: 'ay',
    Notifying: 'b',
    Flags: 'as',
    WriteAcquired: 'b',
    NotifyAcquired: 'b',
    MTU: 'q',
    Handle: 'q [readwrite, optional]',
  },
});

/**
 * `org.bluez.GattDescriptor1`: below its characteristic. Only one that you export has `Flags`, which
 * BlueZ demands of it, and a `Handle` that is writable.
 */
export const GattDescriptor = describe('org.bluez.GattDescriptor1', {
  methods: { ReadValue: 'options: a{sv} -> value: ay', WriteValue: 'value: ay, options: a{sv}' },
  properties: {
    UUID: 's',
    Characteristic: 'o',
    Value: 'ay',
    Flags: 'as [optional]',
    Handle: 'q [readwrite, optional]',
  },
});

/** `org.bluez.LEAdvertisingManager1`: beside `Adapter`. */
export const LEAdvertisingManager = describe('org.bluez.LEAdvertisingManager1', {
  methods: {
    RegisterAdvertisement: 'advertisement: o, options: a{sv}',
    UnregisterAdvertisement: 'service: o',
  },
  properties: {
    ActiveInstances: 'y',
    SupportedInstances: 'y',
    SupportedIncludes: 'as',
    SupportedSecondaryChannels: 'as',
    SupportedFeatures: 'as',
    SupportedCapabilities: 'a{sv}',
  },
});

/** `org.bluez.LEAdvertisement1`: yours to export, for `RegisterAdvertisement`. */
export const LEAdvertisement = describe('org.bluez.LEAdvertisement1', {
  methods: { Release: '' },
  properties: {
    Type: 's',
    ServiceUUIDs: 'as',
    SolicitUUIDs: 'as',
    ServiceData: 'a{sv}',
    ManufacturerData: 'a{qv}',
    Data: 'a{yv}',
    Discoverable: 'b',
    DiscoverableTimeout: 'q',
    Includes: 'as',
    LocalName: 's',
    Appearance: 'q',
    Duration: 'q',
    Timeout: 'q',
    MinInterval: 'u',
    MaxInterval: 'u',
    SecondaryChannel: 's',
    TxPower: 'n [readwrite, optional]',
    ScanResponseServiceUUIDs: 'as [optional]',
    ScanResponseSolicitUUIDs: 'as [optional]',
    ScanResponseServiceData: 'a{sv} [optional]',
    ScanResponseManufacturerData: 'a{qv} [optional]',
    ScanResponseData: 'a{yv} [optional]',
  },
});

/** `org.bluez.MediaPlayer1`: below its device. */
export const MediaPlayer = describe('org.bluez.MediaPlayer1', {
  methods: {
    Play: '',
    Pause: '',
    Stop: '',
    Next: '',
    Previous: '',
    FastForward: '',
    Rewind: '',
    Press: 'avc_key: y',
    Hold: 'avc_key: y',
    Release: '',
  },
  properties: {
    Name: 's',
    Type: 's',
    Subtype: 's',
    Position: 'u',
    Status: 's',
    Equalizer: 's [readwrite]',
    Repeat: 's [readwrite]',
    Shuffle: 's [readwrite]',
    Scan: 's [readwrite]',
    Track: 'a{sv}',
    Device: 'o',
    Browsable: 'b',
    Searchable: 'b',
    Playlist: 'o',
    ObexPort: 'q [optional]',
  },
});

/**
 * `org.bluez.MediaTransport1`: below its device.
 *
 * `Delay` and `Links` are described as read-only, though 5.82 lets you write them on some.
 */
export const MediaTransport = describe('org.bluez.MediaTransport1', {
  methods: {
    Acquire: '-> fd: h, mtu_r: q, mtu_w: q',
    TryAcquire: '-> fd: h, mtu_r: q, mtu_w: q',
    Release: '',
    Select: '[optional]',
    Unselect: '[optional]',
  },
  properties: {
    Device: 'o',
    UUID: 's',
    Codec: 'y',
    Configuration: 'ay',
    State: 's',
    Interval: 'u',
    Framing: 'b',
    SDU: 'q',
    Retransmissions: 'y',
    Latency: 'q',
    Delay: 'q',
    Endpoint: 'o',
    Location: 'u',
    Metadata: 'ay',
    Links: 'ao',
    Volume: 'q [readwrite]',
    QoS: 'a{sv} [readwrite, optional]',
  },
});

/** `org.bluez.Network1`: beside `Device`. */
export const Network = describe('org.bluez.Network1', {
  methods: { Connect: 'uuid: s -> interface: s', Disconnect: '' },
  properties: { Connected: 'b', Interface: 's', UUID: 's' },
});

/** `org.bluez.NetworkServer1`: beside `Adapter`. */
export const NetworkServer = describe('org.bluez.NetworkServer1', {
  methods: { Register: 'uuid: s, bridge: s', Unregister: 'uuid: s' },
});

/**
 * The argument of an adapter's `SetDiscoveryFilter`. It takes `RSSI` or `Pathloss`, but not both.
 * `GetDiscoveryFilters` lists the keys that the running version knows.
 */
export const DiscoveryFilter = defineDict({
  UUIDs: 'as',
  RSSI: 'n',
  Pathloss: 'q',
  Transport: 's',
  DuplicateData: 'b',
  Discoverable: 'b',
  Pattern: 's',
  AutoConnect: 'b',
});

/**
 * The `options` of `ReadValue`, `WriteValue`, `AcquireWrite` and `AcquireNotify`. A client sets
 * `offset` and `type`. The others are what BlueZ tells a server.
 */
export const GattOptions = defineDict({
  offset: 'q',
  type: 's',
  mtu: 'q',
  device: 'o',
  link: 's',
  'prepare-authorize': 'b',
});
