/** Clauses written in DIF, for what the compiler would never say. */
import type { Difo, DifVariable } from '../../dtrace/dif/difo.js';
import { encode, encodeWide, Op } from '../../dtrace/dif/encoding.js';
import { BUILTIN_VARIABLES } from '../../dtrace/dif/numbers.js';
import type { Action, Clause } from '../../dtrace/program.js';
import { ofProvider } from '../probes.js';

/** It returns %r1, as a number. */
export function difo(code: readonly number[], more: Partial<Difo> = {}): Difo {
  return {
    code: Uint32Array.of(...code, encode(Op.Ret, 0, 0, 1)),
    integers: [],
    strings: new Uint8Array(),
    variables: [],
    returns: { kind: 'scalar', size: 8 },
    ...more,
  };
}

export const tracing = (object: Difo): Action => ({
  kind: 'trace',
  value: { kind: 'integer', difo: object, signed: false },
});

/** The code starts with arg0 to arg2 in %r1 to %r3, and the clause records what it leaves in %r1. */
export function difClause(code: readonly number[], variables: readonly DifVariable[] = []): Clause {
  const prologue = [0, 1, 2].map((index) => encodeWide(Op.Ldgs, BUILTIN_VARIABLES.arg0 + index, index + 1));
  return { description: ofProvider(''), actions: [tracing(difo([...prologue, ...code], { variables }))] };
}
