/** What is done about each instruction that the engine cannot be left to run as it is. screening.ts does it. */
import { type Execution, Fault, viewOf } from './assists/execution.js';
import { compareAndExchange32, divideSigned32, loopWhile, returnAndPop } from './assists/integer.js';
import { loadMxcsr, storeMxcsr } from './assists/mxcsr.js';
import { Aggregation, aggregationOf, compareStrings, hasExplicitLengths } from './assists/strings.js';
import {
  combineNeighbours,
  dotProduct,
  extractWord,
  roundToIntegers,
  SPARES_INEXACT,
  widenToDoubles,
} from './assists/vector.js';
import { storeDecimal, storeInteger, X87_FUNCTIONS } from './assists/x87.js';
import { Prefix, RIP } from './decode.js';
import { type Fetched, operandSize, PrefixByte, REX_R, Selector } from './fetch.js';
import { raised } from './float-status.js';
import { isInstruction } from './instruction-set.js';
import { Mode, Raised, State } from './state.js';
import { Vector } from './traps.js';

export type Remedy =
  /** The engine is shown an equivalent of the same length. That costs nothing when it runs. */
  | { readonly kind: 'rewrite'; readonly rewrite: (bytes: Uint8Array) => void }
  /** It traps, and is carried out here. */
  | Assist
  /** It traps, and the engine then runs it alone, with the floating-point flags put right before and after. */
  | { readonly kind: 'step' };

export interface Assist {
  readonly kind: 'assist';
  readonly carryOut: (execution: Execution) => void;
  /** Nanoseconds of guest time, besides its bytes. They keep a loop of them from stopping the guest's clock. */
  readonly cost: number;
}

export const Cost = {
  /** For what one engine is helped with and the other is not, or only at times. */
  none: 0,
  trap: 20,
  step: 40,
  arithmetic: 100,
  series: 400,
  /** A program that spins lets time pass, and other CPUs run, at little cost to the host. */
  pause: 1000,
} as const;

const assist = (carryOut: Assist['carryOut'], cost: number): Assist => ({ kind: 'assist', carryOut, cost });
const rewrite = (rewrite: (bytes: Uint8Array) => void): Remedy => ({ kind: 'rewrite', rewrite });
const refusal = (vector: Vector) =>
  assist(() => {
    throw new Fault(vector);
  }, Cost.none);

const INVALID = refusal(Vector.InvalidOpcode);
const FORBIDDEN = refusal(Vector.GeneralProtection);
const STEP: Remedy = { kind: 'step' };
const PAUSE = assist(() => {}, Cost.pause);
export const DIVISION = assist(divideSigned32, Cost.none);
const EXTRACTION = assist(extractWord, Cost.none);

/**
 * `floor` and `ceil` are one of these each, and only a flag is at stake. Once that flag is up, as it soon is in most
 * programs, the engine is right. Mode.Inexact then selects translations that are not screened.
 */
const ROUNDING = assist((execution) => {
  const { state } = execution;
  roundToIntegers(execution);
  if (raised(state, State.SseStatus) & Raised.Inexact) state[State.Mode] |= Mode.Inexact;
}, Cost.none);

interface Circumstances {
  readonly mode: number;
  readonly isWasm: boolean;
}

type Rule = (fetched: Fetched, circumstances: Circumstances) => Remedy | undefined | false;

const range = (first: number, last: number) => Array.from({ length: last - first + 1 }, (_, at) => first + at);

/** x87 instructions with an operand in memory, by opcode and ModRM's rrr. */
const X87_WITH_MEMORY = new Map<number, Remedy>([
  [0xd9_4, STEP], // fldenv
  [0xd9_6, STEP], // fnstenv
  [0xdd_4, STEP], // frstor
  [0xdd_6, STEP], // fnsave
  [0xdd_7, STEP], // fnstsw
  [0xdb_1, assist(storeInteger(4, { pop: true, truncate: true }), Cost.arithmetic)],
  [0xdd_1, assist(storeInteger(8, { pop: true, truncate: true }), Cost.arithmetic)],
  [0xdf_1, assist(storeInteger(2, { pop: true, truncate: true }), Cost.arithmetic)],
  [0xdf_2, assist(storeInteger(2, { pop: false, truncate: false }), Cost.arithmetic)],
  [0xdf_3, assist(storeInteger(2, { pop: true, truncate: false }), Cost.arithmetic)],
  [0xdf_6, assist(storeDecimal, Cost.arithmetic)],
]);

/** The others, by their two bytes. */
const X87_WITHOUT_MEMORY = new Map<number, Remedy>([
  [0xdb_e2, STEP], // fnclex
  [0xdb_e3, STEP], // fninit
  [0xdf_e0, STEP], // fnstsw
  ...[...X87_FUNCTIONS].map(([byte, carryOut]): [number, Remedy] => [0xd900 | byte, assist(carryOut, Cost.series)]),
]);

const x87: Rule = ({ decoded: { opcode, extension, memory }, bytes, opcodeAt }) =>
  memory ? X87_WITH_MEMORY.get((opcode << 4) | extension) : X87_WITHOUT_MEMORY.get((opcode << 8) | bytes[opcodeAt + 1]);

/** By ModRM's rrr: fxsave, fxrstor, ldmxcsr, stmxcsr. */
const GROUP_15 = [STEP, STEP, assist(loadMxcsr, Cost.trap), assist(storeMxcsr, Cost.trap)];

/** Entry to the kernel has published the flags, so the kernel's `fxsave` needs no help. */
const group15: Rule = ({ decoded: { extension, memory } }, { mode }) =>
  memory && (extension !== 0 || (mode & Mode.Ring) !== 0) && GROUP_15[extension];

const NEG = 3;
const IDIV = 7;

/** The engine takes the flags of `lock neg` from the operand, not the result. Here every instruction is atomic anyway. */
const group3: Rule = ({ decoded, opcodeAt, segment }) => {
  if (decoded.extension === IDIV) return decoded.opcode === 0xf7 && operandSize(decoded) === 4 && DIVISION;
  if (decoded.extension !== NEG || (decoded.prefixes & Prefix.LOCK) === 0) return undefined;
  return rewrite((bytes) => replacePrefixes(bytes, opcodeAt, (byte) => byte === PrefixByte.Lock, segment));
};

function replacePrefixes(bytes: Uint8Array, count: number, test: (byte: number) => boolean, by: number): void {
  for (let at = 0; at < count; at++) if (test(bytes[at])) bytes[at] = by;
}

/** The engine counts from the end of the displacement, and forgets the immediate byte after it. */
const doubleShift: Rule = ({ decoded: { memory } }) =>
  memory?.base === RIP &&
  rewrite((bytes) => viewOf(bytes).setInt32(memory.displacementAt, memory.displacement + 1, true));

const withoutRexR = ({ rex, opcodeAt }: Fetched) =>
  (rex & REX_R) !== 0 && rewrite((bytes) => bytes.fill(rex & ~REX_R, opcodeAt - 1, opcodeAt));

/** There are eight MMX registers. The engine would take REX.R for a ninth, and overwrite its own fields. */
const mmx: Rule = (fetched) => fetched.selector === Selector.None && withoutRexR(fetched);

const NEIGHBOURS = assist(combineNeighbours, Cost.trap);
const neighbours: Rule = (fetched, circumstances) => {
  const { decoded, reg, selector } = fetched;
  const significant = selector === Selector.None ? 7 : 15;
  const isSame = decoded.memory === undefined && ((decoded.register ^ reg) & significant) === 0;
  return isSame ? NEIGHBOURS : mmx(fetched, circumstances);
};

const STRINGS = assist(compareStrings, Cost.trap);
const DOT_PRODUCT = assist(dotProduct, Cost.arithmetic);
const EXCHANGE = assist(compareAndExchange32, Cost.trap);
const LOOP = assist(loopWhile, Cost.trap);
const RETURN = assist(returnAndPop, Cost.trap);

const RULES = new Map<number, Rule>();
const on = (opcodes: readonly number[], rule: Rule) => {
  for (const opcode of opcodes) RULES.set(opcode, rule);
};

// The machine has no ports, for any ring. The engine would let ring 3 use them.
on([...range(0x6c, 0x6f), ...range(0xe4, 0xe7), ...range(0xec, 0xef)], () => FORBIDDEN);
// The engine lets a 32-bit `iret` enter virtual-8086 mode from any ring. Only `iretq` runs.
on([0xcf], ({ decoded }) => operandSize(decoded) !== 8 && FORBIDDEN);
// The engine leaves its loop at each `pause`, which is slow, and takes no guest time for it.
on([0x90], ({ decoded, selector }) => selector === Selector.Repeat && decoded.register === 0 && PAUSE);
// With any REX prefix, the engine's `sahf` and `lahf` use spl for ah.
on([0x9e, 0x9f], ({ rex, opcodeAt }) => rex !== 0 && rewrite((bytes) => bytes.fill(PrefixByte.Idle, 0, opcodeAt)));
on([0xc2], ({ decoded }) => decoded.immediate < 0 && (operandSize(decoded) === 2 ? INVALID : RETURN));
// REX.R means nothing to `mov $n`, but the engine refuses it.
on([0xc6, 0xc7], withoutRexR);
on([0xe0, 0xe1], () => LOOP);
on([0xd9, 0xdb, 0xdd, 0xdf], x87);
on([0xf6, 0xf7], group3);
on([0x0fa4, 0x0fac], doubleShift);
on([0x0fae], group15);
on([0x0fb1], ({ decoded }) => decoded.memory === undefined && operandSize(decoded) === 4 && EXCHANGE);
// For `popcnt`, the engine lets the prefix 66 overrule REX.W.
on([0x0fb8], ({ decoded, opcodeAt, segment }) => {
  const isSize = (byte: number) => byte === PrefixByte.Size;
  return operandSize(decoded) === 8 && rewrite((bytes) => replacePrefixes(bytes, opcodeAt, isSize, segment));
});
// `cmpps` has eight predicates, and ignores the other bits of its immediate byte. The engine refuses them.
on(
  [0x0fc2],
  ({ decoded: { immediate } }) => immediate >>> 3 !== 0 && rewrite((bytes) => bytes.fill(immediate & 7, -1)),
);
on([0x0fc5, 0x0f3a15], (_, { isWasm }) => isWasm && EXTRACTION);
on([...range(0x0f3800, 0x0f380b), ...range(0x0f381c, 0x0f381e), 0x0f3a0f], mmx);
on([...range(0x0f3801, 0x0f3803), ...range(0x0f3805, 0x0f3807)], neighbours);
on(
  range(0x0f3a08, 0x0f3a0b),
  ({ decoded }, { mode }) => (decoded.immediate & SPARES_INEXACT) !== 0 && (mode & Mode.Inexact) === 0 && ROUNDING,
);
on([0x0f3a40, 0x0f3a41], () => DOT_PRODUCT);
on(range(0x0f3a60, 0x0f3a63), ({ decoded: { opcode, immediate } }) => {
  return (hasExplicitLengths(opcode) || aggregationOf(immediate) === Aggregation.Substring) && STRINGS;
});

/** The opcodes, of one byte or of two, that have a rule. */
export const RULED_OPCODES: readonly number[] = [...RULES.keys()].filter((opcode) => opcode <= 0x0fff);

export function remedyFor(fetched: Fetched, circumstances: Circumstances): Remedy | undefined {
  if (!isInstruction(fetched)) return INVALID;
  return RULES.get(fetched.decoded.opcode)?.(fetched, circumstances) || undefined;
}

const NARROW_ROUNDING = assist(roundToIntegers, Cost.trap);
const WIDENING = assist(widenToDoubles, Cost.trap);

/**
 * For these the engine loads 16 bytes where the operand has 8 or 4. That matters only if it faults, at the end of a
 * mapping, so they are left to it until then.
 */
export function remedyForOverread({ decoded: { opcode, memory }, selector }: Fetched): Assist | undefined {
  if (memory === undefined) return undefined;
  if (opcode === 0x0f3a0a || opcode === 0x0f3a0b) return NARROW_ROUNDING;
  const widens =
    (opcode === 0x0f5a && selector === Selector.None) || (opcode === 0x0fe6 && selector === Selector.Repeat);
  return widens ? WIDENING : undefined;
}
