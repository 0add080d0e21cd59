/** Operands in AT&T syntax: %edi, $5, 16(%rbx), table(,%rax,8), counter(%rip), %fs:mine@tpoff. */
import { constant, evaluate, NO_REGISTER, type PlaceReader, UnreadableOperand } from './place.js';

/** Every name of each register, in the order of their numbers. */
const NAMES = [
  ...['a', 'c', 'd', 'b'].map((name) => [`%r${name}x`, `%e${name}x`, `%${name}x`, `%${name}l`, `%${name}h`]),
  ...['sp', 'bp', 'si', 'di'].map((name) => [`%r${name}`, `%e${name}`, `%${name}`, `%${name}l`]),
  ...[8, 9, 10, 11, 12, 13, 14, 15].map((n) => [`%r${n}`, `%r${n}d`, `%r${n}w`, `%r${n}b`]),
];

const REGISTERS = new Map(NAMES.flatMap((names, register) => names.map((name) => [name, register] as const)));

export const readX86Place: PlaceReader = (text, names) => {
  if (text.startsWith('$')) return constant(evaluate(text.slice(1), names));
  const register = REGISTERS.get(text);
  if (register !== undefined) return { kind: 'register', register, shift: text.endsWith('h') ? 8 : 0 };

  if (/^%([xyz]mm|st)/.test(text)) throw new UnreadableOperand('it is in a floating-point register');
  const match = /^(%fs:)?([^(%]*)(?:\((%\w+)?(?:,(%\w+)(?:,([1248]))?)?\))?$/.exec(text);
  if (!match) return undefined;
  const [, segment, displacement, baseName, indexName, scale = '1'] = match;
  const offset = evaluate(displacement, names);
  // "symbol(%rip)" is the assembler's way to write the symbol's own address.
  const base = baseName === undefined || baseName === '%rip' ? NO_REGISTER : REGISTERS.get(baseName);
  const index = indexName === undefined ? NO_REGISTER : REGISTERS.get(indexName);
  if (base === undefined || index === undefined) return undefined;
  return { kind: 'memory', offset: Number(offset), base, index, scale: Number(scale), inThread: segment !== undefined };
};
