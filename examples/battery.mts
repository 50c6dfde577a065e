// Prints the battery's charge, now and on each change, until interrupted.
//   npx tsx examples/battery.mts
import { connect } from 'libdbus';
import { Device, NAME, PATH } from 'libdbus/interfaces/upower';

const STATES = ['unknown', 'charging', 'discharging', 'empty', 'full'];

const bus = await connect('system');
// UPower sums up all batteries in this one device.
const battery = await bus.proxy(Device, NAME, `${PATH}/devices/DisplayDevice`).watch(show);
show();

function show(): void {
  const { IsPresent, Percentage, State = 0 } = battery.values;
  if (battery.owner === null) console.log('UPower is not running');
  else if (!IsPresent) console.log('No battery');
  else console.log(`${Percentage}%, ${STATES[State] ?? 'waiting'}`);
}
