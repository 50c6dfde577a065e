// Asks UPower what it will do when the battery runs out.
//   npx tsx examples/critical-action.mts
import { connect } from 'libdbus';

await using bus = await connect('system');
const action = await bus.call({
  destination: 'org.freedesktop.UPower',
  path: '/org/freedesktop/UPower',
  interface: 'org.freedesktop.UPower',
  member: 'GetCriticalAction',
  returns: 's',
  timeout: 1000,
});
console.log(action);
