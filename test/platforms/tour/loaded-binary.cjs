require('libdbus').Message.signal('/a', 'a.b', 'C').marshal();
console.log(Object.keys(require.cache).find((file) => file.endsWith('.node')));
