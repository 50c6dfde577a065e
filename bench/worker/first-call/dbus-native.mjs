import dbus from 'dbus-native';

export async function firstCall(busAddress, { INTERFACE, PATH, SERVICE, TEXT }) {
  const bus = dbus.createClient({ busAddress });
  const proxy = await bus.getService(SERVICE).getInterface(PATH, INTERFACE);
  return proxy.Echo(TEXT);
}
