// Avahi 0.8, on the system bus.
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.Avahi';
/** The path of its main object. */
export const PATH = '/';

/** `org.freedesktop.Avahi.Server`: at `PATH`. Its browsers and resolvers start by themselves. */
export const Server = describe('org.freedesktop.Avahi.Server', {
  methods: {
    GetVersionString: '-> version: s',
    GetAPIVersion: '-> version: u',
    GetHostName: '-> name: s',
    SetHostName: 'name: s',
    GetHostNameFqdn: '-> name: s',
    GetDomainName: '-> name: s',
    IsNSSSupportAvailable: '-> yes: b',
    GetState: '-> state: i',
    GetLocalServiceCookie: '-> cookie: u',
    GetAlternativeHostName: 'name: s -> name: s',
    GetAlternativeServiceName: 'name: s -> name: s',
    GetNetworkInterfaceNameByIndex: 'index: i -> name: s',
    GetNetworkInterfaceIndexByName: 'name: s -> index: i',
    ResolveHostName:
      'interface: i, protocol: i, name: s, aprotocol: i, flags: u -> interface: i, protocol: i, name: s, aprotocol: i, address: s, flags: u',
    ResolveAddress:
      'interface: i, protocol: i, address: s, flags: u -> interface: i, protocol: i, aprotocol: i, address: s, name: s, flags: u',
    ResolveService:
      'interface: i, protocol: i, name: s, type: s, domain: s, aprotocol: i, flags: u -> interface: i, protocol: i, name: s, type: s, domain: s, host: s, aprotocol: i, address: s, port: q, txt: aay, flags: u',
    EntryGroupNew: '-> path: o',
    DomainBrowserNew: 'interface: i, protocol: i, domain: s, btype: i, flags: u -> path: o',
    ServiceTypeBrowserNew: 'interface: i, protocol: i, domain: s, flags: u -> path: o',
    ServiceBrowserNew: 'interface: i, protocol: i, type: s, domain: s, flags: u -> path: o',
    ServiceResolverNew:
      'interface: i, protocol: i, name: s, type: s, domain: s, aprotocol: i, flags: u -> path: o',
    HostNameResolverNew: 'interface: i, protocol: i, name: s, aprotocol: i, flags: u -> path: o',
    AddressResolverNew: 'interface: i, protocol: i, address: s, flags: u -> path: o',
    RecordBrowserNew: 'interface: i, protocol: i, name: s, clazz: q, type: q, flags: u -> path: o',
  },
  signals: { StateChanged: 'state: i, error: s' },
});

/** `org.freedesktop.Avahi.Server2`: at `PATH`. Its browsers and resolvers wait for `Start`. */
export const Server2 = describe('org.freedesktop.Avahi.Server2', {
  methods: {
    GetVersionString: '-> version: s',
    GetAPIVersion: '-> version: u',
    GetHostName: '-> name: s',
    SetHostName: 'name: s',
    GetHostNameFqdn: '-> name: s',
    GetDomainName: '-> name: s',
    IsNSSSupportAvailable: '-> yes: b',
    GetState: '-> state: i',
    GetLocalServiceCookie: '-> cookie: u',
    GetAlternativeHostName: 'name: s -> name: s',
    GetAlternativeServiceName: 'name: s -> name: s',
    GetNetworkInterfaceNameByIndex: 'index: i -> name: s',
    GetNetworkInterfaceIndexByName: 'name: s -> index: i',
    ResolveHostName:
      'interface: i, protocol: i, name: s, aprotocol: i, flags: u -> interface: i, protocol: i, name: s, aprotocol: i, address: s, flags: u',
    ResolveAddress:
      'interface: i, protocol: i, address: s, flags: u -> interface: i, protocol: i, aprotocol: i, address: s, name: s, flags: u',
    ResolveService:
      'interface: i, protocol: i, name: s, type: s, domain: s, aprotocol: i, flags: u -> interface: i, protocol: i, name: s, type: s, domain: s, host: s, aprotocol: i, address: s, port: q, txt: aay, flags: u',
    EntryGroupNew: '-> path: o',
    DomainBrowserPrepare: 'interface: i, protocol: i, domain: s, btype: i, flags: u -> path: o',
    ServiceTypeBrowserPrepare: 'interface: i, protocol: i, domain: s, flags: u -> path: o',
    ServiceBrowserPrepare: 'interface: i, protocol: i, type: s, domain: s, flags: u -> path: o',
    ServiceResolverPrepare:
      'interface: i, protocol: i, name: s, type: s, domain: s, aprotocol: i, flags: u -> path: o',
    HostNameResolverPrepare:
      'interface: i, protocol: i, name: s, aprotocol: i, flags: u -> path: o',
    AddressResolverPrepare: 'interface: i, protocol: i, address: s, flags: u -> path: o',
    RecordBrowserPrepare:
      'interface: i, protocol: i, name: s, clazz: q, type: q, flags: u -> path: o',
  },
  signals: { StateChanged: 'state: i, error: s' },
});

/** `org.freedesktop.Avahi.EntryGroup`: at the path from `EntryGroupNew`. */
export const EntryGroup = describe('org.freedesktop.Avahi.EntryGroup', {
  methods: {
    Free: '',
    Commit: '',
    Reset: '',
    GetState: '-> state: i',
    IsEmpty: '-> empty: b',
    AddService:
      'interface: i, protocol: i, flags: u, name: s, type: s, domain: s, host: s, port: q, txt: aay',
    AddServiceSubtype:
      'interface: i, protocol: i, flags: u, name: s, type: s, domain: s, subtype: s',
    UpdateServiceTxt: 'interface: i, protocol: i, flags: u, name: s, type: s, domain: s, txt: aay',
    AddAddress: 'interface: i, protocol: i, flags: u, name: s, address: s',
    AddRecord: 'interface: i, protocol: i, flags: u, name: s, clazz: q, type: q, ttl: u, rdata: ay',
  },
  signals: { StateChanged: 'state: i, error: s' },
});

/** `org.freedesktop.Avahi.DomainBrowser`: at the path from `DomainBrowserPrepare`. */
export const DomainBrowser = describe('org.freedesktop.Avahi.DomainBrowser', {
  methods: { Free: '', Start: '' },
  signals: {
    ItemNew: 'interface: i, protocol: i, domain: s, flags: u',
    ItemRemove: 'interface: i, protocol: i, domain: s, flags: u',
    Failure: 'error: s',
    AllForNow: '',
    CacheExhausted: '',
  },
});

/** `org.freedesktop.Avahi.ServiceTypeBrowser`: at the path from `ServiceTypeBrowserPrepare`. */
export const ServiceTypeBrowser = describe('org.freedesktop.Avahi.ServiceTypeBrowser', {
  methods: { Free: '', Start: '' },
  signals: {
    ItemNew: 'interface: i, protocol: i, type: s, domain: s, flags: u',
    ItemRemove: 'interface: i, protocol: i, type: s, domain: s, flags: u',
    Failure: 'error: s',
    AllForNow: '',
    CacheExhausted: '',
  },
});

/** `org.freedesktop.Avahi.ServiceBrowser`: at the path from `ServiceBrowserPrepare`. */
export const ServiceBrowser = describe('org.freedesktop.Avahi.ServiceBrowser', {
  methods: { Free: '', Start: '' },
  signals: {
    ItemNew: 'interface: i, protocol: i, name: s, type: s, domain: s, flags: u',
    ItemRemove: 'interface: i, protocol: i, name: s, type: s, domain: s, flags: u',
    Failure: 'error: s',
    AllForNow: '',
    CacheExhausted: '',
  },
});

/** `org.freedesktop.Avahi.RecordBrowser`: at the path from `RecordBrowserPrepare`. */
export const RecordBrowser = describe('org.freedesktop.Avahi.RecordBrowser', {
  methods: { Free: '', Start: '' },
  signals: {
    ItemNew: 'interface: i, protocol: i, name: s, clazz: q, type: q, rdata: ay, flags: u',
    ItemRemove: 'interface: i, protocol: i, name: s, clazz: q, type: q, rdata: ay, flags: u',
    Failure: 'error: s',
    AllForNow: '',
    CacheExhausted: '',
  },
});

/** `org.freedesktop.Avahi.ServiceResolver`: at the path from `ServiceResolverPrepare`. */
export const ServiceResolver = describe('org.freedesktop.Avahi.ServiceResolver', {
  methods: { Free: '', Start: '' },
  signals: {
    Found:
      'interface: i, protocol: i, name: s, type: s, domain: s, host: s, aprotocol: i, address: s, port: q, txt: aay, flags: u',
    Failure: 'error: s',
  },
});

/** `org.freedesktop.Avahi.HostNameResolver`: at the path from `HostNameResolverPrepare`. */
export const HostNameResolver = describe('org.freedesktop.Avahi.HostNameResolver', {
  methods: { Free: '', Start: '' },
  signals: {
    Found: 'interface: i, protocol: i, name: s, aprotocol: i, address: s, flags: u',
    Failure: 'error: s',
  },
});

/** `org.freedesktop.Avahi.AddressResolver`: at the path from `AddressResolverPrepare`. */
export const AddressResolver = describe('org.freedesktop.Avahi.AddressResolver', {
  methods: { Free: '', Start: '' },
  signals: {
    Found: 'interface: i, protocol: i, aprotocol: i, address: s, name: s, flags: u',
    Failure: 'error: s',
  },
});
