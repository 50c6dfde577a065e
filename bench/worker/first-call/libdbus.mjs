import { connect, defineInterface } from 'libdbus';

export async function firstCall(address, { INTERFACE, PATH, SERVICE, TEXT }) {
  const Bench = defineInterface(INTERFACE, { methods: { Echo: { in: 's', out: 's' } } });
  const bus = await connect(address);
  return bus.proxy(Bench, SERVICE, PATH).methods.Echo(TEXT);
}
