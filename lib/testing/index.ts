export { mock, type Mock, type MockCall, type MockImplementation } from './mock.js';
export type { BusLimits, StartBusOptions } from './options.js';
export { startBus, type TestBus } from './start-bus.js';
