/** Operands in SPARC syntax: %i0, 5, [%fp+2031], [%g1+%g2], [%g1+%lo(counter)]. */
import { Register } from '../../emulator/sparc/cpu.js';
import { constant, evaluate, NO_REGISTER, type PlaceReader, UnreadableOperand } from './place.js';

const REGISTERS = new Map<string, number>([
  ...Array.from({ length: 32 }, (_, register) => [`%${'goli'[register >> 3]}${register & 7}`, register] as const),
  ['%sp', Register.SP],
  ['%fp', Register.FP],
]);

/** What `sethi` leaves out of an address. */
const LOW_BITS = 0x3ffn;

export const readSparcPlace: PlaceReader = (text, names) => {
  const register = REGISTERS.get(text);
  if (register !== undefined) return { kind: 'register', register, shift: 0 };
  if (/^%f\d/.test(text)) throw new UnreadableOperand('it is in a floating-point register');
  if (!text.startsWith('[')) return constant(evaluate(text, names));

  const match = /^\[(%\w+)(?:\+(%\w+))?(?:\+%lo\((.+)\))?([+-][^%]*)?\]$/.exec(text);
  if (!match) return undefined;
  const [, baseName, indexName, lowPart = '', displacement = ''] = match;
  const base = REGISTERS.get(baseName);
  const index = indexName === undefined ? NO_REGISTER : REGISTERS.get(indexName);
  const low = evaluate(lowPart, names);
  const offset = evaluate(displacement, names);
  if (base === undefined || index === undefined) return undefined;
  return { kind: 'memory', offset: Number((low & LOW_BITS) + offset), base, index, scale: 1, inThread: false };
};
