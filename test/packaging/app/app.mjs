import { connect, defineInterface } from 'libdbus';
import roundTrip from './round-trip.cjs';

roundTrip({ connect, defineInterface });
