// Desktop Notifications 1.2, on the session bus.
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.Notifications';
/** The path of its main object. */
export const PATH = '/org/freedesktop/Notifications';

/** `org.freedesktop.Notifications`: at `PATH`. */
export const Notifications = describe('org.freedesktop.Notifications', {
  methods: {
    GetCapabilities: '-> capabilities: as',
    Notify:
      'app_name: s, replaces_id: u, app_icon: s, summary: s, body: s, actions: as, hints: a{sv}, expire_timeout: i -> id: u',
    CloseNotification: 'id: u',
    GetServerInformation: '-> name: s, vendor: s, version: s, spec_version: s',
  },
  signals: {
    NotificationClosed: 'id: u, reason: u',
    ActionInvoked: 'id: u, action_key: s',
    ActivationToken: 'id: u, activation_token: s',
  },
});
