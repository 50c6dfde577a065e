// UPower 1.90.9, on the system bus.
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.UPower';
/** The path of its main object. */
export const PATH = '/org/freedesktop/UPower';

/** `org.freedesktop.UPower`: at `PATH`. */
export const UPower = describe('org.freedesktop.UPower', {
  methods: {
    EnumerateDevices: '-> devices: ao',
    GetDisplayDevice: '-> device: o',
    GetCriticalAction: '-> action: s',
  },
  signals: { DeviceAdded: 'device: o', DeviceRemoved: 'device: o' },
  properties: {
    DaemonVersion: 's',
    OnBattery: 'b',
    LidIsClosed: 'b',
    LidIsPresent: 'b',
  },
});

/** `org.freedesktop.UPower.Device`: at the paths from `EnumerateDevices` and `GetDisplayDevice`. */
export const Device = describe('org.freedesktop.UPower.Device', {
  methods: {
    Refresh: '',
    GetHistory: 'type: s, timespan: u, resolution: u -> data: a(udu) {time value state}',
    GetStatistics: 'type: s -> data: a(dd) {value accuracy}',
    EnableChargeThreshold: 'chargeThreshold: b [optional]',
  },
  properties: {
    NativePath: 's',
    Vendor: 's',
    Model: 's',
    Serial: 's',
    UpdateTime: 't',
    Type: 'u',
    PowerSupply: 'b',
    HasHistory: 'b',
    HasStatistics: 'b',
    Online: 'b',
    Energy: 'd',
    EnergyEmpty: 'd',
    EnergyFull: 'd',
    EnergyFullDesign: 'd',
    EnergyRate: 'd',
    Voltage: 'd',
    ChargeCycles: 'i',
    Luminosity: 'd',
    TimeToEmpty: 'x',
    TimeToFull: 'x',
    Percentage: 'd',
    Temperature: 'd',
    IsPresent: 'b',
    State: 'u',
    IsRechargeable: 'b',
    Capacity: 'd',
    Technology: 'u',
    WarningLevel: 'u',
    BatteryLevel: 'u',
    IconName: 's',
    ChargeStartThreshold: 'u [optional]',
    ChargeEndThreshold: 'u [optional]',
    ChargeThresholdEnabled: 'b [optional]',
    ChargeThresholdSupported: 'b [optional]',
  },
});

/** `org.freedesktop.UPower.KbdBacklight`: at `PATH/KbdBacklight`. */
export const KbdBacklight = describe('org.freedesktop.UPower.KbdBacklight', {
  methods: {
    GetMaxBrightness: '-> value: i',
    GetBrightness: '-> value: i',
    SetBrightness: 'value: i',
  },
  signals: { BrightnessChanged: 'value: i', BrightnessChangedWithSource: 'value: i, source: s' },
});
