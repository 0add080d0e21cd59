// States and instructions for a SPARC V9.
import { MEMORY, MEMORY_SIZE } from './cases.js';

const At = { y: 256, ccr: 264, asi: 272, gsr: 280, fsr: 288, signal: 296, doubles: 304, memory: 560 };
const SP = 14;
const IMMEDIATE = 1 << 13;
const range = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);

/** Primary and secondary, each also no-fault and little-endian. */
const PLAIN_SPACES = [0x80, 0x81, 0x88, 0x89];
const NO_FAULT_SPACES = [0x82, 0x83, 0x8a, 0x8b];
/** Short and block transfers, for lddfa and stdfa. */
const FLOAT_SPACES = [0xd0, 0xd1, 0xd2, 0xd3, 0xd8, 0xda, 0xf0, 0xf1, 0xf8, 0xf9];

const stateFiller = (wild) => (random, view, previous) => {
  for (let number = 1; number < 32; number++) {
    const value = random.oneIn(12) ? BigInt(MEMORY + 8 * random.below(MEMORY_SIZE / 8)) : random.integer(64);
    view.setBigUint64(8 * number, number === SP ? 0n : value);
  }
  view.setBigUint64(At.y, random.integer(32));
  view.setBigUint64(At.ccr, random.bits(8));
  // Code is translated afresh for each value of %asi, so neighbouring states mostly share one.
  const anySpace =
    previous && !random.oneIn(16) ? previous.getBigUint64(At.asi) : random.bits(8) | (random.oneIn(4) ? 0n : 0x80n);
  view.setBigUint64(At.asi, wild ? anySpace : BigInt(random.pick(PLAIN_SPACES)));
  view.setBigUint64(At.gsr, random.bits(wild ? 64 : 7));
  // Rounding, and the four sets of condition codes. QEMU's user mode ends on a floating-point trap.
  view.setBigUint64(At.fsr, random.bits(64) & (wild && random.oneIn(8) ? -1n : 0x3f_c000_0c00n));
  const theme = random.pick([0, 0, 1, 1, 2, undefined]);
  for (let at = At.doubles; at < At.memory + MEMORY_SIZE; at += 8) view.setBigUint64(at, random.elements(theme));
};

const bytesOf = (...words) => words.flatMap((word) => [word >>> 24, (word >> 16) & 255, (word >> 8) & 255, word & 255]);
const format3 = (op, rd, op3, rs1, rest) => (op << 30) | (rd << 25) | (op3 << 19) | (rs1 << 14) | rest;
const op3Of = (word) => (word >> 19) & 0x3f;
const [FPOP1, FPOP2, VIS, TRAP] = [0x34, 0x35, 0x36, 0x3a];

/** Anything but a trap instruction, which may be a system call. */
function hostileCase(random) {
  let word = random.word();
  const kind = random.below(16);
  if (kind < 6) word = format3(2, 0, 0, 0, word & 0x3fffffff);
  else if (kind < 9) word = format3(2, 0, random.pick([FPOP1, FPOP1, FPOP2, VIS]), 0, word & 0x3e07dfff);
  else if (kind < 14) word = format3(3, 0, 0, 0, word & 0x3fffffff);
  // A short branch, whose delay slot is the branch back to the runner.
  else if (kind === 14) word &= 0x3ff80007;
  if (word >>> 30 === 2 && op3Of(word) === TRAP) return hostileCase(random);
  if (word >>> 30 !== 3 || random.oneIn(4)) return { code: bytesOf(word) };
  // No displacement, and most often a space that a program may use.
  word = word & IMMEDIATE ? word & ~0x1fff : (word & ~31) | (random.oneIn(4) ? 0 : 0x1000);
  const offset = random.oneIn(4) ? random.below(MEMORY_SIZE) : random.pick([0, 64, 120]);
  return { code: bytesOf(word), pointer: (word >> 14) & 31, offset };
}

/**
 * QEMU's user mode ends on a trap that it has no signal for. So there is no tagged operation that traps, no division by
 * zero and no misaligned address. test/kernel/sparc/traps.c has those.
 */
const ARITHMETIC = [...range(0x00, 0x0c), ...range(0x10, 0x18), 0x1a, 0x1b, 0x1c, 0x20, 0x21, 0x24];
const DIVISIONS = [0x0d, 0x0e, 0x0f, 0x1e, 0x1f, 0x2d];
const FPOPS = [
  ...[0x01, 0x02, 0x05, 0x06, 0x09, 0x0a, 0x29, 0x2a, 0x41, 0x42, 0x45, 0x46, 0x49, 0x4a, 0x4d, 0x4e, 0x69],
  ...[0x81, 0x82, 0x84, 0x88, 0xc4, 0xc6, 0xc8, 0xc9, 0xd1, 0xd2],
];
const COMPARISONS = [0x51, 0x52, 0x55, 0x56];
const FLOAT_MOVES = [0x00, 0x40, 0x80, 0xc0, 0x100, 0x180];
const REGISTER_CONDITIONS = [1, 2, 3, 5, 6, 7];
const VIS_OPERATIONS = [0x18, 0x1a, 0x22, 0x26, 0x2a, 0x2e, 0x3a, 0x3b, 0x3d, 0x3e, 0x48, 0x50, 0x51, 0x52, 0x53, 0x57];
const INTEGER_ACCESSES = [...range(0x00, 0x0b), 0x0d, 0x0e, 0x0f];
const FLOAT_ACCESSES = [0x20, 0x23, 0x24, 0x27];
const ALTERNATE = 0x10;

function register(random) {
  const number = random.below(32);
  return number === SP ? 0 : number;
}

function computation(random) {
  const [rd, rs1, rs2] = [register(random), register(random), register(random)];
  const second = (bits) => (random.oneIn(2) ? rs2 : IMMEDIATE | Number(random.integer(bits)));
  const float = (op3, opf, first = rs1, result = rd) => format3(2, result, op3, first, (opf << 5) | rs2);
  switch (random.below(14)) {
    case 0:
      return format3(2, rd, 0x25 + random.below(3), rs1, (random.below(2) << 12) | second(5));
    case 1: {
      const [integer, codes] = random.oneIn(2) ? [16, 2 * random.below(2)] : [0, random.below(4)];
      return format3(2, rd, 0x2c, integer | random.below(16), (codes << 11) | second(11)); // movcc
    }
    case 2:
      return format3(2, rd, 0x2f, rs1, (random.pick(REGISTER_CONDITIONS) << 10) | second(10)); // movr
    case 3:
      return random.pick([
        format3(2, rd, 0x2e, 0, second(13)), // popc
        format3(2, rd, 0x28, random.pick([0, 2, 3, 5, 19]), 0), // rd
        format3(2, random.pick([0, 2]), 0x30, rs1, second(13)), // wr
        (rd << 25) | (4 << 22) | (random.word() >>> 10), // sethi
      ]);
    case 4:
    case 5:
    case 6:
      return float(FPOP1, random.pick(FPOPS));
    case 7:
      return random.pick([
        float(FPOP2, random.pick(COMPARISONS), rs1, random.below(4)),
        float(FPOP2, random.pick(FLOAT_MOVES) + 1 + random.below(2), random.below(16)),
        float(FPOP2, (random.pick(REGISTER_CONDITIONS) << 5) + 5 + random.below(2)),
      ]);
    case 8:
      return float(VIS, random.oneIn(2) ? random.pick(VIS_OPERATIONS) : 0x60 + random.below(32));
    default:
      return format3(2, rd, random.pick(ARITHMETIC), rs1, second(13));
  }
}

function access(random) {
  const pointer = register(random) || 1;
  let op3 = random.pick(random.oneIn(3) ? FLOAT_ACCESSES : INTEGER_ACCESSES);
  let rd = op3 === 3 || op3 === 7 ? random.pick([2, 8, 12, 16, 30]) : register(random);
  let rest = IMMEDIATE;
  let offset = 8 * random.below(17);
  if (random.oneIn(2)) {
    const isLoad = (op3 & 4) === 0;
    let space = random.pick(isLoad && offset < MEMORY_SIZE && random.oneIn(2) ? NO_FAULT_SPACES : PLAIN_SPACES);
    if ((op3 === 0x23 || op3 === 0x27) && random.oneIn(2)) {
      [space, rd, offset] = [random.pick(FLOAT_SPACES), rd & 0x11, random.pick([0, 64])];
    }
    op3 |= ALTERNATE;
    rest = random.oneIn(4) ? IMMEDIATE : space << 5;
  } else if (random.oneIn(8)) {
    [op3, rest] = [random.pick([0x3c, 0x3e]), (random.pick(PLAIN_SPACES) << 5) | register(random)]; // cas
  }
  return { code: bytesOf(format3(3, rd, op3, pointer, rest)), pointer, offset };
}

/** Each kind of branch, annulling or not, over the instruction after its delay slot. */
function branch(random) {
  const start = (random.below(2) << 29) | 3;
  const condition = random.below(16) << 25;
  return random.pick([
    start | condition | (2 << 22),
    start | condition | (6 << 22),
    start | condition | (1 << 22) | (random.below(2) << 21),
    start | condition | (5 << 22) | (random.below(4) << 20),
    start | (random.pick(REGISTER_CONDITIONS) << 25) | (3 << 22) | (register(random) << 14),
  ]);
}

function division(random) {
  const divisor = register(random) || 1;
  const makeOdd = format3(2, divisor, 0x02, divisor, IMMEDIATE | 1);
  return { code: bytesOf(makeOdd, format3(2, register(random), random.pick(DIVISIONS), register(random), divisor)) };
}

function wellFormedCase(random) {
  if (random.oneIn(16)) return division(random);
  if (random.oneIn(4)) return access(random);
  const words = [computation(random)];
  if (random.oneIn(2)) words.push(computation(random));
  if (random.oneIn(4)) words.push(branch(random), computation(random), computation(random));
  return { code: bytesOf(...words) };
}

function partsOf(view) {
  const hex = (at) => view.getBigUint64(at).toString(16);
  const parts = { signal: Number(view.getBigUint64(At.signal)) };
  for (let number = 1; number < 32; number++) parts[`%${'goli'[number >> 3]}${number & 7}`] = hex(8 * number);
  for (const name of ['y', 'ccr', 'asi', 'gsr', 'fsr']) parts[name] = hex(At[name]);
  for (let number = 0; number < 32; number++) parts[`%f${2 * number}`] = hex(At.doubles + 8 * number);
  for (let at = 0; at < MEMORY_SIZE; at += 8) parts[`memory${at}`] = hex(At.memory + at);
  return parts;
}

const layout = { stateSize: 688, littleEndian: false };

export const sparc = {
  hostile: { ...layout, fillState: stateFiller(true), makeCase: hostileCase },
  wellFormed: { ...layout, fillState: stateFiller(false), makeCase: wellFormedCase },
  qemu: ['qemu-sparc64', '-cpu', 'Sun UltraSparc IV'],
  signalOf: (view) => Number(view.getBigUint64(At.signal)),
  partsOf,
};
