require('./round-trip.cjs')(require('libdbus'), require('libdbus/interfaces/upower'));
