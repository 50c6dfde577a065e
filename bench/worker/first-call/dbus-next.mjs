import dbus from 'dbus-next';

export async function firstCall(busAddress, { INTERFACE, PATH, SERVICE, TEXT }) {
  const object = await dbus.sessionBus({ busAddress }).getProxyObject(SERVICE, PATH);
  return object.getInterface(INTERFACE).Echo(TEXT);
}
