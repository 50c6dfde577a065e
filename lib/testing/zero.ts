import { openSync } from 'node:fs';
import { UnixFd, Variant } from '../index.js';
import { parseSignature, type TypeNode } from '../values/signature.js';

/**
 * The zero value of each type in a signature. Descriptors among them close in the next microtask.
 */
export const zerosOf = (signature: string): unknown[] => parseSignature(signature).map(zeroOf);

function zeroOf({ code, children }: TypeNode): unknown {
  switch (code) {
    case 'b':
      return false;
    case 's':
    case 'g':
      return '';
    case 'o':
      return '/';
    case 'v':
      return new Variant('s', '');
    case 'h':
      return nullDevice();
    case '(':
      return children.map(zeroOf);
    case 'a':
      return children[0]!.code === '{' ? new Map() : [];
    default:
      return 0;
  }
}

function nullDevice(): UnixFd {
  const descriptor = new UnixFd(openSync('/dev/null', 'r+'));
  void Promise.resolve().then(() => descriptor.close());
  return descriptor;
}
