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
      'ifindex: i, name: s, family: i, flags: t -> addresses: a(iiay) {ifindex family address}, canonical: s, flags: t',
    ResolveAddress:
      'ifindex: i, family: i, address: ay, flags: t -> names: a(is) {ifindex name}, flags: t',
    ResolveRecord:
      'ifindex: i, name: s, class: q, type: q, flags: t -> records: a(iqqay) {ifindex class type data}, flags: t',
    ResolveService:
      'ifindex: i, name: s, type: s, domain: s, family: i, flags: t -> srv_data: a(qqqsa(iiay)s) {priority weight port hostname addresses{ifindex family address} canonical_hostname}, txt_data: aay, canonical_name: s, canonical_type: s, canonical_domain: s, flags: t',
    GetLink: 'ifindex: i -> path: o',
    SetLinkDNS: 'ifindex: i, addresses: a(iay) {family address}',
    SetLinkDNSEx: 'ifindex: i, addresses: a(iayqs) {family address port server_name}',
    SetLinkDomains: 'ifindex: i, domains: a(sb) {domain routing_only}',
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
    DNS: 'a(iiay) {ifindex family address}',
    DNSEx: 'a(iiayqs) {ifindex family address port server_name}',
    FallbackDNS: 'a(iiay) {ifindex family address} [const]',
    FallbackDNSEx: 'a(iiayqs) {ifindex family address port server_name} [const]',
    CurrentDNSServer: '(iiay) {ifindex family address}',
    CurrentDNSServerEx: '(iiayqs) {ifindex family address port server_name}',
    Domains: 'a(isb) {ifindex domain routing_only} [silent]',
    TransactionStatistics: '(tt) {current total} [silent]',
    CacheStatistics: '(ttt) {size hits misses} [silent]',
    DNSSEC: 's [silent]',
    DNSSECStatistics: '(tttt) {secure insecure bogus indeterminate} [silent]',
    DNSSECSupported: 'b [silent]',
    DNSSECNegativeTrustAnchors: 'as [silent]',
    DNSStubListener: 's [silent]',
    ResolvConfMode: 's [silent]',
  },
});

/** `org.freedesktop.resolve1.Link`: a network interface, at the path from `GetLink`. */
export const Link = describe('org.freedesktop.resolve1.Link', {
  methods: {
    SetDNS: 'addresses: a(iay) {family address}',
    SetDNSEx: 'addresses: a(iayqs) {family address port server_name}',
    SetDomains: 'domains: a(sb) {domain routing_only}',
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
    DNS: 'a(iay) {family address} [silent]',
    DNSEx: 'a(iayqs) {family address port server_name} [silent]',
    CurrentDNSServer: '(iay) {family address} [silent]',
    CurrentDNSServerEx: '(iayqs) {family address port server_name} [silent]',
    Domains: 'a(sb) {domain routing_only} [silent]',
    DefaultRoute: 'b [silent]',
    LLMNR: 's [silent]',
    MulticastDNS: 's [silent]',
    DNSOverTLS: 's [silent]',
    DNSSEC: 's [silent]',
    DNSSECNegativeTrustAnchors: 'as [silent]',
    DNSSECSupported: 'b [silent]',
  },
});
