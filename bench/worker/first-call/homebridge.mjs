import dbus from '@homebridge/dbus-native';

const resultOf = (start) =>
  new Promise((resolve, reject) => {
    start((error, result) => (error ? reject(error) : resolve(result)));
  });

export async function firstCall(busAddress, { INTERFACE, PATH, SERVICE, TEXT }) {
  const service = dbus.createClient({ busAddress }).getService(SERVICE);
  const proxy = await resultOf((done) => service.getInterface(PATH, INTERFACE, done));
  return resultOf((done) => proxy.Echo(TEXT, done));
}
