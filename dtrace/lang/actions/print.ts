/** Describes a type to the consumer, for print(). */
import type { Layout } from '../../program.js';
import { fail } from '../errors.js';
import { MAX_NESTING, MAX_PRINTED_MEMBERS } from '../limits.js';
import type { Span } from '../source.js';
import { isCharacter, pointee } from '../types/rules.js';
import { nameOf, sizeOf, type Type } from '../types/type.js';

export function layoutOf(whole: Type, span: Span): Layout {
  let parts = 0;
  function describe(type: Type, depth: number): Layout {
    if (++parts > MAX_PRINTED_MEMBERS || depth > MAX_NESTING) {
      fail('D_LIMIT', `print( ) cannot describe ${nameOf(whole)}: it has too many parts`, span);
    }
    const common = { name: nameOf(type), size: sizeOf(type) };
    switch (type.kind) {
      case 'integer':
        if (type.enumerators) return { ...common, kind: 'enum', values: type.enumerators };
        return { ...common, kind: 'integer', signed: type.signed, character: isCharacter(type) };
      case 'array':
        return { ...common, kind: 'array', element: describe(type.of, depth + 1), length: type.length };
      case 'composite': {
        const members = (type.body.layout?.members ?? []).map(({ name, type: inner, bitOffset, bitSize }) => {
          return { name, layout: describe(inner, depth + 1), bitOffset, bitSize };
        });
        return { ...common, kind: type.body.keyword, members };
      }
      case 'float':
      case 'string':
        return { ...common, kind: type.kind };
      default:
        return { ...common, kind: pointee(type)?.kind === 'function' ? 'function pointer' : 'pointer' };
    }
  }
  return describe(whole, 0);
}
