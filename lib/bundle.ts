// What a program imports. The `libdbus` command takes index.ts instead, since `libdbus build` has to
// work without loading the binary that it replaces.
import { preloadBinary } from './addon/load-binary.js';

export * from './index.js';

preloadBinary();
