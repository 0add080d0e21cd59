/** Generates DIF as a hostile compiler would: nearly well formed, working on pointers worth trying, and often mutated. */
import type { Difo, DifType, DifVariable } from '../dtrace/dif/difo.js';
import { encode, encodeBranch, encodeWide, Op, REGISTERS } from '../dtrace/dif/encoding.js';
import { BUILTIN_VARIABLES, FIRST_USER_VARIABLE, SUBROUTINES } from '../dtrace/dif/numbers.js';
import { formOf, isAssociative, scopeOf } from '../dtrace/dif/operands.js';
import type { Random } from './random.js';

const SCALAR: DifType = { kind: 'scalar', size: 8 };
const STRING: DifType = { kind: 'string', size: 256 };
const STRUCT: DifType = { kind: 'reference', size: 24 };
const TYPES = [SCALAR, STRING, STRUCT];

const VARIABLES: readonly DifVariable[] = (['global', 'thread', 'local'] as const).flatMap((scope) =>
  (scope === 'local' ? [false] : [false, true]).flatMap((associative) =>
    TYPES.map((type, index) => {
      const id = FIRST_USER_VARIABLE + index + (associative ? TYPES.length : 0);
      return { name: `v${id.toString(16)}`, id, scope, associative, type };
    }),
  ),
);

const STRINGS = new TextEncoder().encode('\0a/../b\0{"a":[1]}\0a[0]\0');
const SMALL = [0n, 1n, 2n, 8n, 10n, 255n, 4096n, -1n];
const INTEGERS = 6;

const OPS = Object.values(Op).filter((op): op is Op => typeof op === 'number' && formOf(op) !== 'translate');
/** Each form comes about equally often, however many opcodes it has, and calls come more often than any. */
const FORMS = [...new Set(OPS.map(formOf)), 'call', 'call', 'push', 'push', 'integer'].filter(
  (form) => form !== 'return',
);
const OPS_BY_FORM = FORMS.map((form) => OPS.filter((op) => formOf(op) === form && op !== Op.Ldta));
const BUILTINS = Object.values(BUILTIN_VARIABLES);
const CALLS = Object.values(SUBROUTINES);

/** The register that starts as a pointer to scratch memory, and how many bytes there are. */
const SOUND = 4;
const SOUND_SIZE = 256n;

/** `addresses` are those that its constants should include. */
export function wildDifo(random: Random, addresses: readonly bigint[]): Difo {
  const register = () => 1 + random.below(3);
  // The first bad pointer ends a run, so some objects have few. They get further.
  const rarity = random.pick([1, 4, 16]);
  const pointer = () => (random.oneIn(rarity) ? register() : SOUND);
  const used = new Set<DifVariable>();

  const prologue = [
    ...[1, 2, 3].map((to) => encodeWide(random.oneIn(3) ? Op.Sets : Op.Setx, 1 + random.below(INTEGERS), to)),
    ...[encodeWide(Op.Setx, 0, SOUND), encode(Op.Allocs, SOUND, 0, SOUND)],
    ...[1, 2, 3].map(() => encode(Op.Pushtv, 0, 0, pointer())),
  ];
  const length = prologue.length + 1 + random.below(16);

  function variable(op: Op): number {
    if (op === Op.Ldgs && random.oneIn(2)) return random.pick(BUILTINS);
    const fitting = VARIABLES.filter((each) => each.scope === scopeOf(op) && each.associative === isAssociative(op));
    const chosen = random.pick(fitting);
    used.add(chosen);
    return chosen.id;
  }

  function instruction(op: Op, pc: number): number {
    switch (formOf(op)) {
      case 'binary':
        if (op === Op.Copys) return encode(op, pointer(), register(), pointer());
        return encode(op, register(), register(), register());
      case 'load':
        return encode(op, pointer(), 0, register());
      case 'store':
        return encode(op, register(), 0, pointer());
      case 'compare':
        return encode(op, pointer(), pointer(), 0);
      case 'test':
        return encode(op, register(), 0, 0);
      case 'branch':
        return encodeBranch(op, pc + 1 + random.below(length - pc));
      case 'bare':
        return encode(op, 0, 0, 0);
      case 'integer':
      case 'string':
        return encodeWide(op, random.below(op === Op.Setx ? INTEGERS : STRINGS.length), register());
      case 'array':
        return encode(op, random.pick([0, 2]), random.below(4), register());
      case 'get':
      case 'set':
        return encodeWide(op, variable(op), formOf(op) === 'set' ? pointer() : register());
      case 'call':
        return encodeWide(op, random.pick(CALLS), register());
      case 'push':
        return encode(op, op === Op.Pushtr ? random.below(2) : 0, random.below(4), pointer());
      default:
        return encode(op, register(), 0, register());
    }
  }

  const code = new Uint32Array(length + 1);
  code.set(prologue);
  for (let pc = prologue.length; pc < length; pc++) code[pc] = instruction(random.pick(random.pick(OPS_BY_FORM)), pc);
  code[length] = encode(Op.Ret, 0, 0, pointer());
  const integers = [SOUND_SIZE];
  while (integers.length <= INTEGERS) {
    integers.push(random.oneIn(2) ? random.pick(SMALL) : random.pick(addresses) + random.pick([0n, 0n, -2n, -8n]));
  }
  const difo = { code, integers, strings: STRINGS, variables: [...used], returns: random.pick(TYPES) };
  return random.oneIn(3) ? mutate(random, difo) : difo;
}

/** Some of these leave it valid. The rest each break one of the validator's rules. */
function mutate(random: Random, difo: Difo): Difo {
  const { code } = difo;
  const pc = random.below(code.length);
  const withWord = (word: number): Difo => ({ ...difo, code: code.with(pc, word) });
  return random.pick<() => Difo>([
    () => withWord(code[pc] ^ (1 << random.below(32))),
    () => withWord(code[pc] ^ (1 << random.below(32))),
    () => withWord(random.below(2 ** 32)),
    () => withWord(encodeBranch(Op.Ba + random.below(Op.Bleu - Op.Ba + 1), random.below(code.length + 2))),
    () => withWord((code[pc] & ~0xff) | random.below(2 * REGISTERS)),
    () => ({ ...difo, code: code.subarray(0, pc) }),
    () => ({ ...difo, integers: difo.integers.slice(0, random.below(INTEGERS)) }),
    () => ({ ...difo, strings: STRINGS.subarray(0, random.below(STRINGS.length)) }),
    () => ({ ...difo, variables: difo.variables.slice(1) }),
    () => ({ ...difo, returns: { kind: random.pick(TYPES).kind, size: random.pick([-1, 0, 1, 3, 4, 0.5, 2 ** 31]) } }),
  ])();
}
