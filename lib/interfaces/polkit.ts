// polkit 126, on the system bus.
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.PolicyKit1';
/** The path of its main object. */
export const PATH = '/org/freedesktop/PolicyKit1/Authority';

/** `org.freedesktop.PolicyKit1.Authority`: at `PATH`. */
export const Authority = describe('org.freedesktop.PolicyKit1.Authority', {
  methods: {
    EnumerateActions: 'locale: s -> action_descriptions: a(ssssssuuua{ss})',
    CheckAuthorization:
      'subject: (sa{sv}), action_id: s, details: a{ss}, flags: u, cancellation_id: s -> result: (bba{ss})',
    CancelCheckAuthorization: 'cancellation_id: s',
    RegisterAuthenticationAgent: 'subject: (sa{sv}), locale: s, object_path: s',
    RegisterAuthenticationAgentWithOptions:
      'subject: (sa{sv}), locale: s, object_path: s, options: a{sv}',
    UnregisterAuthenticationAgent: 'subject: (sa{sv}), object_path: s',
    AuthenticationAgentResponse: 'cookie: s, identity: (sa{sv})',
    AuthenticationAgentResponse2: 'uid: u, cookie: s, identity: (sa{sv})',
    EnumerateTemporaryAuthorizations:
      'subject: (sa{sv}) -> temporary_authorizations: a(ss(sa{sv})tt)',
    RevokeTemporaryAuthorizations: 'subject: (sa{sv})',
    RevokeTemporaryAuthorizationById: 'id: s',
  },
  signals: { Changed: '' },
  properties: { BackendName: 's', BackendVersion: 's', BackendFeatures: 'u' },
});

/** `org.freedesktop.PolicyKit1.AuthenticationAgent`: yours to export and register. */
export const AuthenticationAgent = describe('org.freedesktop.PolicyKit1.AuthenticationAgent', {
  methods: {
    BeginAuthentication:
      'action_id: s, message: s, icon_name: s, details: a{ss}, cookie: s, identities: a(sa{sv})',
    CancelAuthentication: 'cookie: s',
  },
});
