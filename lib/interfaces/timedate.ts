// systemd-timedated 257, on the system bus.
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.timedate1';
/** The path of its main object. */
export const PATH = '/org/freedesktop/timedate1';

/** `org.freedesktop.timedate1`: at `PATH`. */
export const Timedate = describe('org.freedesktop.timedate1', {
  methods: {
    SetTime: 'usec_utc: x, relative: b, interactive: b',
    SetTimezone: 'timezone: s, interactive: b',
    SetLocalRTC: 'local_rtc: b, fix_system: b, interactive: b',
    SetNTP: 'use_ntp: b, interactive: b',
    ListTimezones: '-> timezones: as',
  },
  properties: {
    Timezone: 's',
    LocalRTC: 'b',
    CanNTP: 'b [silent]',
    NTP: 'b',
    NTPSynchronized: 'b [silent]',
    TimeUSec: 't [silent]',
    RTCTimeUSec: 't [silent]',
  },
});
