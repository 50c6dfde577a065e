// systemd-resolved 257, on the system bus.
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.resolve1';
/** The path of its main object. */
export const PATH = '/org/freedesktop/resolve1';

/** `org.freedesktop.resolve1.Manager`: at `PATH`. */
export const Manager = describe('org.freedesktop.resolve1.Manager', {
  methods: {
    ResolveHostname:
      'ifindex: i, name: s, family: i, flags: t -> addresses: a(iiay), canonical: s, flags: t',
    ResolveAddress: 'ifindex: i, family: i, address: ay, flags: t -> names: a(is), flags: t',
    ResolveRecord:
      'ifindex: i, name: s, class: q, type: q, flags: t -> records: a(iqqay), flags: t',
    ResolveService:
      'ifindex: i, name: s, type: s, domain: s, family: i, flags: t -> srv_data: a(qqqsa(iiay)s), txt_data: aay, canonical_name: s, canonical_type: s, canonical_domain: s, flags: t',
    GetLink: 'ifindex: i -> path: o',
    SetLinkDNS: 'ifindex: i, addresses: a(iay)',
    SetLinkDNSEx: 'ifindex: i, addresses: a(iayqs)',
    SetLinkDomains: 'ifindex: i, domains: a(sb)',
    SetLinkDefaultRoute: 'ifindex: i, enable: b',
    SetLinkLLMNR: 'ifindex: i, mode: s',
    SetLinkMulticastDNS: 'ifindex: i, mode: s',
    SetLinkDNSOverTLS: 'ifindex: i, mode: s',
    SetLinkDNSSEC: 'ifindex: i, mode: s',
    SetLinkDNSSECNegativeTrustAnchors: 'ifindex: i, names: as',
    RevertLink: 'ifindex: i',
    RegisterService:
      'id: s, name_template: s, type: s, service_port: q, service_priority: q, service_weight: q, txt_datas: aa{say} -> service_path: o',
    UnregisterService: 'service_path: o',
    ResetStatistics: '',
    FlushCaches: '',
    ResetServerFeatures: '',
  },
  properties: {
    LLMNRHostname: 's',
    LLMNR: 's [silent]',
    MulticastDNS: 's [silent]',
    DNSOverTLS: 's [silent]',
    DNS: 'a(iiay)',
    DNSEx: 'a(iiayqs)',
    FallbackDNS: 'a(iiay) [const]',
    FallbackDNSEx: 'a(iiayqs) [const]',
    CurrentDNSServer: '(iiay)',
    CurrentDNSServerEx: '(iiayqs)',
    Domains: 'a(isb) [silent]',
    TransactionStatistics: '(tt) [silent]',
    CacheStatistics: '(ttt) [silent]',
    DNSSEC: 's [silent]',
    DNSSECStatistics: '(tttt) [silent]',
    DNSSECSupported: 'b [silent]',
    DNSSECNegativeTrustAnchors: 'as [silent]',
    DNSStubListener: 's [silent]',
    ResolvConfMode: 's [silent]',
  },
});

/** `org.freedesktop.resolve1.Link`: a network interface, at the path from `GetLink`. */
export const Link = describe('org.freedesktop.resolve1.Link', {
  methods: {
    SetDNS: 'addresses: a(iay)',
    SetDNSEx: 'addresses: a(iayqs)',
    SetDomains: 'domains: a(sb)',
    SetDefaultRoute: 'enable: b',
    SetLLMNR: 'mode: s',
    SetMulticastDNS: 'mode: s',
    SetDNSOverTLS: 'mode: s',
    SetDNSSEC: 'mode: s',
    SetDNSSECNegativeTrustAnchors: 'names: as',
    Revert: '',
  },
  properties: {
    ScopesMask: 't [silent]',
    DNS: 'a(iay) [silent]',
    DNSEx: 'a(iayqs) [silent]',
    CurrentDNSServer: '(iay) [silent]',
    CurrentDNSServerEx: '(iayqs) [silent]',
    Domains: 'a(sb) [silent]',
    DefaultRoute: 'b [silent]',
    LLMNR: 's [silent]',
    MulticastDNS: 's [silent]',
    DNSOverTLS: 's [silent]',
    DNSSEC: 's [silent]',
    DNSSECNegativeTrustAnchors: 'as [silent]',
    DNSSECSupported: 'b [silent]',
  },
});
