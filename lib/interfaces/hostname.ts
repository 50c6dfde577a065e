// systemd-hostnamed 257, on the system bus.
import { describe } from './notation/describe.js';

/** The well-known name of the service. */
export const NAME = 'org.freedesktop.hostname1';
/** The path of its main object. */
export const PATH = '/org/freedesktop/hostname1';

/** `org.freedesktop.hostname1`: at `PATH`. */
export const Hostname = describe('org.freedesktop.hostname1', {
  methods: {
    SetHostname: 'hostname: s, interactive: b',
    SetStaticHostname: 'hostname: s, interactive: b',
    SetPrettyHostname: 'hostname: s, interactive: b',
    SetIconName: 'icon: s, interactive: b',
    SetChassis: 'chassis: s, interactive: b',
    SetDeployment: 'deployment: s, interactive: b',
    SetLocation: 'location: s, interactive: b',
    GetProductUUID: 'interactive: b -> uuid: ay',
    GetHardwareSerial: '-> serial: s',
    Describe: '-> json: s',
  },
  properties: {
    Hostname: 's',
    StaticHostname: 's',
    PrettyHostname: 's',
    DefaultHostname: 's [const]',
    HostnameSource: 's',
    IconName: 's',
    Chassis: 's',
    Deployment: 's',
    Location: 's',
    KernelName: 's [const]',
    KernelRelease: 's [const]',
    KernelVersion: 's [const]',
    OperatingSystemPrettyName: 's [const]',
    OperatingSystemCPEName: 's [const]',
    OperatingSystemSupportEnd: 't [const]',
    HomeURL: 's [const]',
    HardwareVendor: 's [const]',
    HardwareModel: 's [const]',
    FirmwareVersion: 's [const]',
    FirmwareVendor: 's [const]',
    FirmwareDate: 't [const]',
    MachineID: 'ay [const]',
    BootID: 'ay [const]',
    VSockCID: 'u [const]',
  },
});
