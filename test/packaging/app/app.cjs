require('./round-trip.cjs')(require('libdbus'));
