import { describe } from '../notation/describe.js';
import type { Described } from '../notation/types.js';
import { cgroup, execution, killing } from './shared.js';

const COMMANDS =
  'a(sasbttttuii) {path argv ignore_errors start_time start_time_monotonic exit_time exit_time_monotonic pid code status}';
const COMMANDS_EX =
  'a(sasasttttuii) {path argv flags start_time start_time_monotonic exit_time exit_time_monotonic pid code status}';

// With the types written out, the declarations refer to the shared members instead of repeating them.
type Runner = typeof cgroup & typeof killing & typeof execution;

const service = {
  methods: {
    BindMount: 'source: s, destination: s, read_only: b, mkdir: b',
    MountImage:
      'source: s, destination: s, read_only: b, mkdir: b, options: a(ss) {partition options}',
    DumpFileDescriptorStore:
      '-> entries: a(suuutuusu) {name mode major minor inode rmajor rminor path flags} [optional]',
  },
  properties: {
    Type: 's [const]',
    ExitType: 's [const]',
    Restart: 's [const]',
    PIDFile: 's [const]',
    NotifyAccess: 's [const]',
    RestartUSec: 't [const]',
    TimeoutStartUSec: 't [const]',
    TimeoutStopUSec: 't [const]',
    TimeoutAbortUSec: 't [silent]',
    TimeoutStartFailureMode: 's [const]',
    TimeoutStopFailureMode: 's [const]',
    RuntimeMaxUSec: 't [const]',
    RuntimeRandomizedExtraUSec: 't [const]',
    WatchdogUSec: 't [silent]',
    WatchdogTimestamp: 't [silent]',
    WatchdogTimestampMonotonic: 't [silent]',
    RootDirectoryStartOnly: 'b [const]',
    RemainAfterExit: 'b [const]',
    GuessMainPID: 'b [const]',
    RestartPreventExitStatus: '(aiai) {exit_codes signals} [const]',
    RestartForceExitStatus: '(aiai) {exit_codes signals} [const]',
    SuccessExitStatus: '(aiai) {exit_codes signals} [const]',
    MainPID: 'u',
    BusName: 's [const]',
    FileDescriptorStoreMax: 'u [const]',
    NFileDescriptorStore: 'u [silent]',
    StatusText: 's',
    StatusErrno: 'i',
    Result: 's',
    ReloadResult: 's',
    CleanResult: 's',
    USBFunctionDescriptors: 's [const]',
    USBFunctionStrings: 's [const]',
    NRestarts: 'u',
    OOMPolicy: 's [const]',
    ExecMainStartTimestamp: 't',
    ExecMainStartTimestampMonotonic: 't',
    ExecMainExitTimestamp: 't',
    ExecMainExitTimestampMonotonic: 't',
    ExecMainPID: 'u',
    ExecMainCode: 'i',
    ExecMainStatus: 'i',
    ExecCondition: `${COMMANDS} [invalidates]`,
    ExecConditionEx: `${COMMANDS_EX} [invalidates]`,
    ExecStartPre: `${COMMANDS} [invalidates]`,
    ExecStartPreEx: `${COMMANDS_EX} [invalidates]`,
    ExecStart: `${COMMANDS} [invalidates]`,
    ExecStartEx: `${COMMANDS_EX} [invalidates]`,
    ExecStartPost: `${COMMANDS} [invalidates]`,
    ExecStartPostEx: `${COMMANDS_EX} [invalidates]`,
    ExecReload: `${COMMANDS} [invalidates]`,
    ExecReloadEx: `${COMMANDS_EX} [invalidates]`,
    ExecStop: `${COMMANDS} [invalidates]`,
    ExecStopEx: `${COMMANDS_EX} [invalidates]`,
    ExecStopPost: `${COMMANDS} [invalidates]`,
    ExecStopPostEx: `${COMMANDS_EX} [invalidates]`,
    RestartMode: 's [const, optional]',
    RestartSteps: 'u [const, optional]',
    RestartMaxDelayUSec: 't [const, optional]',
    RestartUSecNext: 't [silent, optional]',
    FileDescriptorStorePreserve: 's [silent, optional]',
    StatusBusError: 's [optional]',
    StatusVarlinkError: 's [optional]',
    LiveMountResult: 's [optional]',
    OpenFile: 'a(sst) {path fd_name flags} [const, optional]',
    ExtraFileDescriptorNames: 'as [const, optional]',
    ReloadSignal: 'i [const, optional]',
    ExecMainHandoffTimestamp: 't [optional]',
    ExecMainHandoffTimestampMonotonic: 't [optional]',
  },
} as const;

/**
 * `org.freedesktop.systemd1.Service`: beside `Unit`.
 *
 * systemd 257 emits changes of `NotifyAccess`, although its `emitsChanged` here says otherwise.
 */
export const Service = describe(
  'org.freedesktop.systemd1.Service',
  service,
  cgroup,
  killing,
  execution,
) as Described<typeof service & Runner>;

const socket = {
  properties: {
    BindIPv6Only: 's [const]',
    Backlog: 'u [const]',
    TimeoutUSec: 't [const]',
    BindToDevice: 's [const]',
    SocketUser: 's [const]',
    SocketGroup: 's [const]',
    SocketMode: 'u [const]',
    DirectoryMode: 'u [const]',
    Accept: 'b [const]',
    FlushPending: 'b [const]',
    Writable: 'b [const]',
    KeepAlive: 'b [const]',
    KeepAliveTimeUSec: 't [const]',
    KeepAliveIntervalUSec: 't [const]',
    KeepAliveProbes: 'u [const]',
    DeferAcceptUSec: 't [const]',
    NoDelay: 'b [const]',
    Priority: 'i [const]',
    ReceiveBuffer: 't [const]',
    SendBuffer: 't [const]',
    IPTOS: 'i [const]',
    IPTTL: 'i [const]',
    PipeSize: 't [const]',
    FreeBind: 'b [const]',
    Transparent: 'b [const]',
    Broadcast: 'b [const]',
    PassCredentials: 'b [const]',
    PassSecurity: 'b [const]',
    PassPacketInfo: 'b [const]',
    Timestamping: 's [const]',
    RemoveOnStop: 'b [const]',
    Listen: 'a(ss) {type address} [const]',
    Symlinks: 'as [const]',
    Mark: 'i [const]',
    MaxConnections: 'u [const]',
    MaxConnectionsPerSource: 'u [const]',
    MessageQueueMaxMessages: 'x [const]',
    MessageQueueMessageSize: 'x [const]',
    TCPCongestion: 's [const]',
    ReusePort: 'b [const]',
    SmackLabel: 's [const]',
    SmackLabelIPIn: 's [const]',
    SmackLabelIPOut: 's [const]',
    Result: 's',
    NConnections: 'u [silent]',
    NAccepted: 'u [silent]',
    NRefused: 'u [silent]',
    FileDescriptorName: 's [silent]',
    SocketProtocol: 'i [const]',
    TriggerLimitIntervalUSec: 't [const]',
    TriggerLimitBurst: 'u [const]',
    ExecStartPre: `${COMMANDS} [invalidates]`,
    ExecStartPost: `${COMMANDS} [invalidates]`,
    ExecStopPre: `${COMMANDS} [invalidates]`,
    ExecStopPost: `${COMMANDS} [invalidates]`,
    PassFileDescriptorsToExec: 'b [const, optional]',
    PollLimitIntervalUSec: 't [const, optional]',
    PollLimitBurst: 'u [const, optional]',
  },
} as const;

/** `org.freedesktop.systemd1.Socket`: beside `Unit`. */
export const Socket = describe(
  'org.freedesktop.systemd1.Socket',
  socket,
  cgroup,
  killing,
  execution,
) as Described<typeof socket & Runner>;

const mount = {
  properties: {
    Where: 's [const]',
    What: 's',
    Options: 's',
    Type: 's',
    TimeoutUSec: 't [const]',
    DirectoryMode: 'u [const]',
    SloppyOptions: 'b [const]',
    LazyUnmount: 'b [const]',
    ForceUnmount: 'b [const]',
    ReadWriteOnly: 'b [const]',
    Result: 's',
    ExecMount: `${COMMANDS} [invalidates]`,
    ExecUnmount: `${COMMANDS} [invalidates]`,
    ExecRemount: `${COMMANDS} [invalidates]`,
  },
} as const;

/** `org.freedesktop.systemd1.Mount`: beside `Unit`. */
export const Mount = describe(
  'org.freedesktop.systemd1.Mount',
  mount,
  cgroup,
  killing,
  execution,
) as Described<typeof mount & Runner>;

const swap = {
  properties: {
    What: 's',
    Priority: 'i',
    Options: 's',
    TimeoutUSec: 't [const]',
    Result: 's',
    ExecActivate: `${COMMANDS} [invalidates]`,
    ExecDeactivate: `${COMMANDS} [invalidates]`,
  },
} as const;

/** `org.freedesktop.systemd1.Swap`: beside `Unit`. */
export const Swap = describe(
  'org.freedesktop.systemd1.Swap',
  swap,
  cgroup,
  killing,
  execution,
) as Described<typeof swap & Runner>;

const scope = {
  methods: { Abandon: '' },
  signals: { RequestStop: '' },
  properties: {
    Controller: 's',
    TimeoutStopUSec: 't [const]',
    Result: 's',
    RuntimeMaxUSec: 't [const]',
    RuntimeRandomizedExtraUSec: 't [const]',
    OOMPolicy: 's [const]',
  },
} as const;

/** `org.freedesktop.systemd1.Scope`: beside `Unit`. */
export const Scope = describe(
  'org.freedesktop.systemd1.Scope',
  scope,
  cgroup,
  killing,
) as Described<typeof scope & typeof cgroup & typeof killing>;

/** `org.freedesktop.systemd1.Slice`: beside `Unit`. */
export const Slice: Described<typeof cgroup> = describe('org.freedesktop.systemd1.Slice', cgroup);

/** `org.freedesktop.systemd1.Timer`: beside `Unit`. */
export const Timer = describe('org.freedesktop.systemd1.Timer', {
  properties: {
    Unit: 's [const]',
    TimersMonotonic: 'a(stt) {base offset_usec next_elapse} [invalidates]',
    TimersCalendar: 'a(sst) {base calendar next_elapse} [invalidates]',
    OnClockChange: 'b [const]',
    OnTimezoneChange: 'b [const]',
    NextElapseUSecRealtime: 't',
    NextElapseUSecMonotonic: 't',
    LastTriggerUSec: 't',
    LastTriggerUSecMonotonic: 't',
    Result: 's',
    AccuracyUSec: 't [const]',
    RandomizedDelayUSec: 't [const]',
    FixedRandomDelay: 'b [const]',
    Persistent: 'b [const]',
    WakeSystem: 'b [const]',
    RemainAfterElapse: 'b [const]',
    DeferReactivation: 'b [const, optional]',
  },
});

/** `org.freedesktop.systemd1.Path`: beside `Unit`. */
export const Path = describe('org.freedesktop.systemd1.Path', {
  properties: {
    Unit: 's [const]',
    Paths: 'a(ss) {condition path} [const]',
    MakeDirectory: 'b [const]',
    DirectoryMode: 'u [const]',
    Result: 's',
    TriggerLimitIntervalUSec: 't [const]',
    TriggerLimitBurst: 'u [const]',
  },
});

/** `org.freedesktop.systemd1.Automount`: beside `Unit`. */
export const Automount = describe('org.freedesktop.systemd1.Automount', {
  properties: {
    Where: 's [const]',
    ExtraOptions: 's [const]',
    DirectoryMode: 'u [const]',
    Result: 's',
    TimeoutIdleUSec: 't [const]',
  },
});

/** `org.freedesktop.systemd1.Device`: beside `Unit`. */
export const Device = describe('org.freedesktop.systemd1.Device', {
  properties: { SysFSPath: 's' },
});
