// polkit 126, on the system bus.
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.PolicyKit1';
/** The path of its main object. */
export const PATH = '/org/freedesktop/PolicyKit1/Authority';

/** `org.freedesktop.PolicyKit1.Authority`: at `PATH`. */
export const Authority = describe('org.freedesktop.PolicyKit1.Authority', {
  methods: {
    EnumerateActions:
      'locale: s -> action_descriptions: a(ssssssuuua{ss}) {action_id description message vendor_name vendor_url icon_name implicit_any implicit_inactive implicit_active annotations}',
    CheckAuthorization:
      'subject: (sa{sv}) {subject_kind subject_details}, action_id: s, details: a{ss}, flags: u, cancellation_id: s -> result: (bba{ss}) {is_authorized is_challenge details}',
    CancelCheckAuthorization: 'cancellation_id: s',
    RegisterAuthenticationAgent:
      'subject: (sa{sv}) {subject_kind subject_details}, locale: s, object_path: s',
    RegisterAuthenticationAgentWithOptions:
      'subject: (sa{sv}) {subject_kind subject_details}, locale: s, object_path: s, options: a{sv}',
    UnregisterAuthenticationAgent:
      'subject: (sa{sv}) {subject_kind subject_details}, object_path: s',
    AuthenticationAgentResponse: 'cookie: s, identity: (sa{sv}) {identity_kind identity_details}',
    AuthenticationAgentResponse2:
      'uid: u, cookie: s, identity: (sa{sv}) {identity_kind identity_details}',
    EnumerateTemporaryAuthorizations:
      'subject: (sa{sv}) {subject_kind subject_details} -> temporary_authorizations: a(ss(sa{sv})tt) {id action_id subject{subject_kind subject_details} time_obtained time_expires}',
    RevokeTemporaryAuthorizations: 'subject: (sa{sv}) {subject_kind subject_details}',
    RevokeTemporaryAuthorizationById: 'id: s',
  },
  signals: { Changed: '' },
  properties: { BackendName: 's', BackendVersion: 's', BackendFeatures: 'u' },
});

/** `org.freedesktop.PolicyKit1.AuthenticationAgent`: yours to export and register. */
export const AuthenticationAgent = describe('org.freedesktop.PolicyKit1.AuthenticationAgent', {
  methods: {
    BeginAuthentication:
      'action_id: s, message: s, icon_name: s, details: a{ss}, cookie: s, identities: a(sa{sv}) {identity_kind identity_details}',
    CancelAuthentication: 'cookie: s',
  },
});
