import { connect, defineInterface } from 'libdbus';
import { KbdBacklight } from 'libdbus/interfaces/upower';
import roundTrip from './round-trip.cjs';

roundTrip({ connect, defineInterface }, { KbdBacklight });
