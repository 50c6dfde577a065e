import { MAX_DEPTH } from '../values/header.js';
import { corrupt, type Reader } from './reader.js';
import { alignmentOf, parseSignature, type TypeNode } from '../values/signature.js';

/** Moves past a variant without making its value, so that its size does not matter. */
export function skipVariant(reader: Reader, depth: number): void {
  if (depth >= MAX_DEPTH) throw corrupt('variants are nested too deeply');
  const types = parseSignature(reader.signature());
  if (types.length !== 1) throw corrupt('a variant does not hold exactly one value');
  skipValue(reader, types[0]!, depth + 1);
}

function skipValue(reader: Reader, type: TypeNode, depth: number): void {
  switch (type.code) {
    case 'a':
      reader.offset = reader.enterArray(alignmentOf(type.children[0]!));
      break;
    case '(':
      reader.take(8, 0);
      for (const field of type.children) skipValue(reader, field, depth + 1);
      break;
    case 'v':
      skipVariant(reader, depth);
      break;
    case 's':
    case 'o':
      reader.take(1, reader.uint32() + 1);
      break;
    case 'g':
      reader.signature();
      break;
    default:
      reader.take(alignmentOf(type), alignmentOf(type));
  }
}
