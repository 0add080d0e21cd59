/** What a DIF instruction does, in a few words, for someone who has never seen one. */
import { labelOf, Op, opOf } from '../../dtrace/dif/encoding.js';
import { type Form, formOf, scopeOf } from '../../dtrace/dif/operands.js';

const BY_OP: Readonly<Partial<Record<Op, string>>> = {
  [Op.Or]: 'Bitwise or.',
  [Op.Xor]: 'Bitwise exclusive or.',
  [Op.And]: 'Bitwise and.',
  [Op.Not]: 'Invert every bit.',
  [Op.Sll]: 'Shift left. With a shift back, this is how a value is cut to the size of its type.',
  [Op.Srl]: 'Shift right, filling with zeros.',
  [Op.Sra]: 'Shift right, keeping the sign.',
  [Op.Add]: 'Add.',
  [Op.Sub]: 'Subtract.',
  [Op.Mul]: 'Multiply.',
  [Op.Sdiv]: 'Divide, if the divisor is not zero.',
  [Op.Udiv]: 'Divide, if the divisor is not zero.',
  [Op.Srem]: 'Take the remainder, if the divisor is not zero.',
  [Op.Urem]: 'Take the remainder, if the divisor is not zero.',
  [Op.Mov]: 'Copy a register. %r0 is always zero.',
  [Op.Scmp]: 'Compare two strings, for a branch to come.',
  [Op.Allocs]: 'Take some scratch memory.',
  [Op.Copys]: 'Copy bytes into scratch memory.',
  [Op.Flushts]: 'Empty the stack of keys and arguments.',
};

const BY_FORM: Readonly<Partial<Record<Form, string>>> = {
  load: 'Load from memory. The address is checked first, and the load may still fault.',
  store: 'Store, if the address is that of scratch memory or a variable.',
  compare: 'Compare, for a branch to come.',
  test: 'Compare with zero, for a branch to come.',
  return: "This register is the expression's value.",
  integer: 'Load a constant.',
  string: "Load a string constant's address.",
  array: 'Load an element of a built-in array.',
  call: "Call one of DTrace's own subroutines. The kernel's functions cannot be called.",
  push: 'Push a key or an argument.',
};

const SCOPES = { global: 'global or built-in', thread: 'thread-local', local: 'clause-local' } as const;

/** `taken` tells whether control went anywhere but to the next instruction. */
export function gloss(instruction: number, taken: boolean): string | undefined {
  const op = opOf(instruction);
  const form = formOf(op);
  if (form === 'get' || form === 'set')
    return `${form === 'get' ? 'Read' : 'Assign to'} a ${SCOPES[scopeOf(op)]} variable.`;
  if (op === Op.Ba) return `Go to ${labelOf(instruction)}.`;
  if (form === 'branch')
    return `Go to ${labelOf(instruction)} if the comparison says so. It ${taken ? 'does' : 'does not'}.`;
  return BY_OP[op] ?? (form && BY_FORM[form]);
}
