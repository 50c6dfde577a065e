// Desktop Notifications 1.2, on the session bus.
import { defineDict } from '../index.js';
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

/**
 * The `hints` of `Notify`. `urgency` is 0 for low, 1 for normal and 2 for critical. `image-data` is
 * width, height, bytes per row, whether it has alpha, bits per sample, channels, and the pixels.
 */
export const Hints = defineDict({
  'action-icons': 'b',
  category: 's',
  'desktop-entry': 's',
  'image-data': '(iiibiiay)',
  'image-path': 's',
  resident: 'b',
  'sound-file': 's',
  'sound-name': 's',
  'suppress-sound': 'b',
  transient: 'b',
  urgency: 'y',
  x: 'i',
  y: 'i',
});
