// States and instructions for an x86-64, and what may differ between processors afterwards.
import { decodeX86 } from '../../../dist/emulator/x86/decode.js';
import { MEMORY, MEMORY_SIZE } from './cases.js';

const At = {
  flags: 128,
  signal: 136,
  control: 144,
  status: 146,
  tags: 148,
  mxcsr: 168,
  x87: 176,
  xmm: 304,
  memory: 656,
};
const REGISTERS = 'rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15'.split(' ');
const [RAX, RCX, RBX, RSP, RBP, RSI, RDI] = [0, 1, 3, 4, 5, 6, 7];
const [CF, PF, AF, ZF, SF, DF, OF] = [0x1, 0x4, 0x10, 0x40, 0x80, 0x400, 0x800];
const ARITHMETIC = CF | PF | AF | ZF | SF | OF;

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);

function setExtended(view, at, random, wild) {
  const [sign, exponent, fraction] = random.fields(15, 63);
  const hasIntegerBit = wild && random.oneIn(8) ? exponent === 0 : exponent !== 0;
  view.setBigUint64(at, (BigInt(hasIntegerBit) << 63n) | fraction, true);
  view.setUint16(at + 8, (sign << 15) | exponent, true);
}

/** A tame state masks every exception, has no encoding that the x87 refuses, and leaves it room to push. */
const stateFiller = (wild) => (random, view) => {
  for (let number = 0; number < 16; number++) {
    view.setBigUint64(
      8 * number,
      random.oneIn(12) ? BigInt(MEMORY + random.below(MEMORY_SIZE)) : random.integer(64),
      true,
    );
  }
  // What the divisions overflow on.
  if (random.oneIn(8)) {
    view.setBigUint64(0, 0n, true);
    view.setBigUint64(16, random.pick([0x8000n, 0x8000_0000n, 1n << 63n]), true);
  }
  view.setUint32(At.flags, 0x202 | (random.word() & ARITHMETIC) | (random.oneIn(8) ? DF : 0), true);

  const rounding = () => (random.oneIn(2) ? 0 : random.below(4));
  const precision = random.oneIn(4) ? random.pick([0, 2]) : 3;
  const top = random.below(8);
  view.setUint16(At.control, wild ? random.word() : 0x7f | (precision << 8) | (rounding() << 10), true);
  view.setUint16(At.status, wild && random.oneIn(8) ? random.word() : top << 11, true);
  view.setUint8(At.tags, wild ? random.word() : ~(0x101 << (top + 7)) >> 8);
  const modes = random.oneIn(4) ? random.pick([0x40, 0x8000, 0x8040]) : 0;
  view.setUint32(
    At.mxcsr,
    wild ? random.word() & 0xffff : 0x1f80 | (rounding() << 13) | modes | (random.word() & 0x20),
    true,
  );
  for (let number = 0; number < 8; number++) setExtended(view, At.x87 + 16 * number, random, wild);

  const theme = random.below(10);
  const fill = (start, end) => {
    for (let at = start; at < end; at += 8) view.setBigUint64(at, random.elements(theme < 7 ? theme : undefined), true);
  };
  fill(At.xmm, At.xmm + 256);
  fill(At.memory, At.memory + MEMORY_SIZE);
  if (random.oneIn(4)) for (let at = 0; at < MEMORY_SIZE; at += 16) setExtended(view, At.memory + at, random, wild);
};

function opcodeBytes(opcode) {
  if (opcode <= 0xff) return [opcode];
  return opcode <= 0xfff ? [0x0f, opcode & 0xff] : [0x0f, (opcode >> 8) & 0xff, opcode & 0xff];
}

/** Adds bytes, boundary values more often than not, and cuts the lot where the instruction ends. */
function finish(random, start) {
  const bytes = new Uint8Array(start.length + 10);
  bytes.set(start);
  const filler = random.pick([0, 0xff, -1, -1]);
  for (let at = start.length; at < bytes.length; at++)
    bytes[at] = filler < 0 || at === start.length ? random.word() : filler;
  const decoded = decodeX86(bytes, 0);
  return { code: bytes.subarray(0, decoded?.length ?? start.length), decoded };
}

const PREFIXES = [0x66, 0x66, 0x66, 0xf2, 0xf2, 0xf3, 0xf3, 0xf0, 0x67, 0x64, 0x65, 0x2e];
const SYSCALL = 0x0f05;

/** Anything but a system call. */
function hostileCase(random) {
  const start = [];
  while (random.oneIn(2) && start.length < 4) start.push(random.pick(PREFIXES));
  if (random.oneIn(2)) start.push(0x40 | random.below(16));
  const map = random.pick([0, 0, 0, 0, 0xf00, 0xf00, 0xf00, 0xf00, 0x0f3800, 0x0f3a00, 'x87']);
  const limit = map > 0xfff && !random.oneIn(4) ? 0x64 : 0x100;
  start.push(...opcodeBytes(map === 'x87' ? 0xd8 + random.below(8) : map | random.below(limit)));
  const modrm = random.word() & (random.oneIn(2) ? 0x3f : 0xff);
  start.push(random.oneIn(2) ? modrm | 0xc0 : modrm);
  const { code, decoded } = finish(random, start);
  if (decoded?.opcode === SYSCALL) return hostileCase(random);
  const base = decoded?.memory?.base ?? RSP;
  return {
    code,
    pointer: base >= 0 && base < 16 && !random.oneIn(4) ? base : undefined,
    offset: random.below(MEMORY_SIZE),
  };
}

const INTEGER_OPCODES = [
  ...range(0x00, 0x3f).filter((opcode) => (opcode & 7) < 6),
  ...[0x63, 0x69, 0x6b, 0x80, 0x81, 0x83, ...range(0x84, 0x8b), 0x8d, ...range(0x90, 0x99), 0x9e, 0x9f, 0xa8, 0xa9],
  ...[0xb0, 0xb4, 0xb8, 0xc0, 0xc1, 0xc6, 0xc7, ...range(0xd0, 0xd3), 0xf5, 0xf6, 0xf6, 0xf7, 0xf7, 0xf7, 0xf7],
  ...[0xf8, 0xf9, 0xfc, 0xfd, 0xfe, 0xff, ...range(0x0f40, 0x0f4f), ...range(0x0f90, 0x0f9f)],
  ...[0x0fa3, 0x0fa4, 0x0fa5, 0x0fab, 0x0fac, 0x0fad, 0x0faf, 0x0fb0, 0x0fb1, 0x0fb3, ...range(0x0fb6, 0x0fb8)],
  ...[...range(0x0fba, 0x0fc1), 0x0fc3, 0x0fc7, 0x0fc8, 0x0fcd, 0x0f38f0, 0x0f38f1, 0x0f1f],
];
/** With the register that must point at memory. */
const IMPLICIT_OPCODES = [
  ...[0x50, 0x54, 0x58, 0x5c, 0x68, 0x6a, 0x8f, 0x9c, 0xc8].map((opcode) => [opcode, RSP]),
  ...[0xc9].map((opcode) => [opcode, RBP]),
  ...[0xaa, 0xab, 0xae, 0xaf].map((opcode) => [opcode, RDI]),
  ...[0xa4, 0xa5, 0xa6, 0xa7, 0xac, 0xad].map((opcode) => [opcode, RSI]),
  [0xd7, RBX],
];
const VECTOR_OPCODES = [
  ...[...range(0x0f10, 0x0f17), ...range(0x0f28, 0x0f2f), ...range(0x0f50, 0x0f77), ...range(0x0f7c, 0x0f7f)],
  ...[0x0fc2, ...range(0x0fc4, 0x0fc6), ...range(0x0fd0, 0x0ff6), ...range(0x0ff8, 0x0ffe)],
  ...[...range(0x0f3800, 0x0f3841), ...range(0x0f38db, 0x0f38df)],
  ...[...range(0x0f3a08, 0x0f3a22), ...range(0x0f3a40, 0x0f3a44), ...range(0x0f3a60, 0x0f3a63), 0x0f3adf],
];
const BIT_TESTS = [0x0fa3, 0x0fab, 0x0fb3, 0x0fbb];
const DOUBLE_SHIFTS = [0x0fa4, 0x0fa5, 0x0fac, 0x0fad];
const BRANCHES = [...range(0x70, 0x7f), ...range(0xe0, 0xe3)];

/** Whether it computes, and every x86-64-v2 processor gives it the same meaning. */
function isWellFormed({ opcode, extension, memory, immediate }, prefix, modrm) {
  if (opcode === 0xff) return extension < 2;
  if (opcode === 0x0fc7) return extension === 1;
  if (opcode === 0x8f || opcode === 0xc6 || opcode === 0xc7) return extension === 0;
  if (opcode === 0xf6 || opcode === 0xf7) return extension !== 1;
  if (opcode === 0x0fc8 || opcode === 0x0fcd || opcode === 0x63 || opcode === 0x0fc3) return prefix === undefined;
  if (opcode === 0xc8) return prefix === undefined && (immediate & 0xff00) === 0;
  if (opcode === 0x0f2b) return prefix === undefined || prefix === 0x66;
  if (DOUBLE_SHIFTS.includes(opcode)) return prefix === undefined;
  // A bit offset in a register reaches any address, the runner's own among them.
  if (BIT_TESTS.includes(opcode)) return memory === undefined;
  if (opcode >> 3 !== 0xd8 >> 3) return true;
  // The x87's saved environment has addresses in it, and ST(7) is empty.
  if (memory) return !((opcode === 0xd9 || opcode === 0xdd) && [4, 5, 6].includes(extension));
  return (modrm & 7) !== 7 || (opcode === 0xd9 && modrm >= 0xe0);
}

function wellFormed(random, kind, address, inMemory) {
  let [opcode, pointer] = kind === 'implicit' ? random.pick(IMPLICIT_OPCODES) : [];
  let prefix = random.oneIn(4) ? 0x66 : undefined;
  if (kind === 'x87') [opcode, prefix] = [random.oneIn(3) ? 0xd9 : 0xd8 + random.below(8)];
  if (kind === 'integer') opcode = random.pick(INTEGER_OPCODES);
  if (kind === 'vector') {
    opcode = random.pick(VECTOR_OPCODES);
    prefix = random.pick(opcode > 0xfff ? [undefined, 0x66, 0x66, 0x66] : [undefined, 0x66, 0xf2, 0xf3]);
  }
  const start = prefix === undefined ? [] : [prefix];
  if (opcode === 0x0fb8 || ((opcode === 0x0fbc || opcode === 0x0fbd) && random.oneIn(2))) start.push(0xf3);
  if (opcode >> 1 === 0x0f38f0 >> 1 && random.oneIn(2)) start.push(0xf2);
  if (kind === 'integer' && inMemory && random.oneIn(6)) start.push(0xf0);
  const rex = kind !== 'x87' && random.oneIn(2) ? 0x40 | (random.below(16) & ~2) : 0;
  // REX.B does not extend the number of an MMX register, but QEMU 7.2 lets it.
  const mayBeMmx = kind === 'vector' && !inMemory && (prefix === undefined || [0x0f2a, 0x0fd6].includes(opcode));
  if (rex) start.push(mayBeMmx ? rex & ~1 : rex);

  const reg = random.below(8);
  let modrm = 0xc0 | (reg << 3) | (random.oneIn(4) ? reg : random.below(8));
  if (opcode === 0xd9 && random.oneIn(2)) modrm |= 0xf0;
  const isRelative = random.oneIn(6);
  if (inMemory && kind !== 'implicit') modrm = (reg << 3) | (isRelative ? 5 : random.pick([RAX, RCX, RBX, RSI, RDI]));
  const { code, decoded } = finish(random, [...start, ...opcodeBytes(opcode), modrm]);
  if (!decoded || !isWellFormed(decoded, prefix, modrm)) return wellFormed(random, kind, address, inMemory);

  // Aligned, since a misaligned SSE operand does not fault here; and as near the end as a narrow operand can be.
  let offset = random.pick([0, 16, 32, 48, 64, 96, 112]);
  if (kind !== 'vector' && random.oneIn(4) && opcode !== 0x0fc7) offset = random.below(MEMORY_SIZE - 16);
  if (decoded.memory && isRelative) {
    new DataView(code.buffer).setInt32(decoded.memory.displacementAt, MEMORY + offset - address - code.length, true);
  } else if (decoded.memory) {
    pointer = decoded.memory.base;
  }
  return { code, pointer, offset, decoded: { ...decoded, prefix, modrm, kind } };
}

/** Sets every arithmetic flag, each time in another way: the engine works flags out late, from the last operation. */
function flagSetter(random) {
  const operands = 0xc0 | random.below(64);
  const operation = random.pick([0x38, 0x39, 0x39, 0x3b, 0x84, 0x85]);
  return [...random.pick([[], [0x66], [0x48]]), operation, operands];
}

/** One instruction under test, perhaps after one that sets the flags or, for a division, edx. */
function wellFormedCase(random, address) {
  const before = random.pick([[], flagSetter(random), flagSetter(random), [0x99]]);
  if (random.oneIn(40)) {
    // Over an `lea 1(%rdx), %rdx`.
    const opcode = random.pick(BRANCHES);
    return { code: [...before, opcode, 4, 0x48, 0x8d, 0x52, 0x01], decoded: { opcode, kind: 'integer' }, before };
  }
  const kind = random.pick([
    'integer',
    'integer',
    'integer',
    'vector',
    'vector',
    'vector',
    'vector',
    'x87',
    'x87',
    'implicit',
  ]);
  const made = wellFormed(random, kind, address + before.length, random.oneIn(3));
  return { ...made, code: [...before, ...made.code], before };
}

const SHIFTS = [0xc0, 0xc1, 0xd0, 0xd1, 0xd2, 0xd3];

/** The flags that the manuals leave undefined. */
function undefinedFlags({ opcode, extension }) {
  if (opcode === 0xf6 || opcode === 0xf7)
    return [AF, AF, 0, 0, SF | ZF | AF | PF, SF | ZF | AF | PF][extension] ?? ARITHMETIC;
  if (opcode === 0x69 || opcode === 0x6b || opcode === 0x0faf) return SF | ZF | AF | PF;
  if (SHIFTS.includes(opcode)) return opcode >> 1 === 0xd0 >> 1 ? AF : AF | OF | (opcode & 1 && extension < 4 ? 0 : CF);
  if (DOUBLE_SHIFTS.includes(opcode)) return AF | OF;
  if (BIT_TESTS.includes(opcode) || opcode === 0x0fba) return OF | SF | AF | PF;
  if (opcode === 0x0fbc || opcode === 0x0fbd) return ARITHMETIC & ~ZF;
  return 0;
}

/** The parts of a state by name, without the bits that mean nothing. */
function partsOf(view, { decoded }) {
  const hex = (at, size) =>
    Buffer.from(view.buffer.slice(view.byteOffset + at, view.byteOffset + at + size))
      .reverse()
      .toString('hex');
  const parts = { signal: view.getUint32(At.signal, true) };
  for (const [number, name] of REGISTERS.entries()) parts[name] = hex(8 * number, 8);
  parts.flags = (view.getUint32(At.flags, true) & (ARITHMETIC | DF) & ~undefinedFlags(decoded)).toString(16);
  const status = view.getUint16(At.status, true);
  parts.control = hex(At.control, 2);
  parts.top = (status >> 11) & 7;
  parts.conditions = (status & 0x4700).toString(16);
  parts.x87Raised = (status & 0x3d).toString(16);
  parts.tags = hex(At.tags, 1);
  parts.mxcsr = (view.getUint32(At.mxcsr, true) & ~2).toString(16);
  for (let depth = 0; depth < 8; depth++) {
    if (view.getUint8(At.tags) & (1 << ((parts.top + depth) & 7)))
      parts[`st${depth}`] = hex(At.x87 + 16 * depth, decoded.kind === 'vector' ? 8 : 10);
  }
  for (let number = 0; number < 16; number++) parts[`xmm${number}`] = hex(At.xmm + 16 * number, 16);
  for (let at = 0; at < MEMORY_SIZE; at += 16) parts[`memory${at}`] = hex(At.memory + at, 16);
  return parts;
}

const TRANSCENDENTAL = [0xf0, 0xf1, 0xf2, 0xf3, 0xf9, 0xfb, 0xfe, 0xff];
const [F2XM1, FYL2XP1] = [0xf0, 0xf9];
const [UNDERFLOW, INEXACT] = [0x10, 0x20];

/** Counts extended numbers of one sign in order, so that neighbours differ by 1. */
const ordinal = (hex) => (BigInt(`0x${hex.slice(0, 4)}`) << 63n) | BigInt.asUintN(63, BigInt(`0x${hex.slice(4)}`));

/** Each of these is in docs/processors.md. */
function isKnownDifference({ decoded }, part, { before, ours, hosts }) {
  const { opcode, extension, memory, prefix, modrm, kind } = decoded;
  const differingBits = () => BigInt(`0x${ours[part]}`) ^ BigInt(`0x${hosts[part]}`);
  // A 32-bit cmpxchg with memory clears the upper half of rax even when it succeeds.
  if (opcode === 0x0fb1 && memory && part === 'rax') return ours.rax === hosts.rax.slice(8).padStart(16, '0');
  // The approximate reciprocals raise flags.
  if (opcode === 0x0f52 || opcode === 0x0f53) return part === 'mxcsr';
  // SSSE3's instructions on MMX registers do not mark the x87's stack as full.
  if (kind === 'vector' && opcode > 0xfff && prefix === undefined) {
    return part === 'top' || part === 'tags' || (part.startsWith('st') && before.tags !== 'ff');
  }
  if (kind !== 'x87' || ours[part] === undefined || hosts[part] === undefined || part === 'signal') return false;
  // Loading or storing a float or a double leaves a signalling NaN so.
  if (memory && (opcode === 0xd9 || opcode === 0xdd) && [0, 2, 3].includes(extension)) {
    return /7f[89abf]|ff[89abf]/.test(ours[part]) && (differingBits() & (differingBits() - 1n)) === 0n;
  }
  if (memory || opcode !== 0xd9 || !TRANSCENDENTAL.includes(modrm)) return false;
  // The manuals give these a domain, and allow all of them an error in the last place.
  const exponent = (Number.parseInt(before.st0.slice(0, 4), 16) & 0x7fff) - 0x3fff;
  if ((modrm === F2XM1 && exponent >= 0) || (modrm === FYL2XP1 && exponent >= -2)) return true;
  if (part === 'x87Raised') return (Number(differingBits()) & ~(UNDERFLOW | INEXACT)) === 0;
  return part.startsWith('st') && Math.abs(Number(ordinal(ours[part]) - ordinal(hosts[part]))) <= 1;
}

const layout = { stateSize: 784, littleEndian: true };

export const x86 = {
  hostile: { ...layout, fillState: stateFiller(true), makeCase: hostileCase },
  wellFormed: { ...layout, fillState: stateFiller(false), makeCase: wellFormedCase },
  /** BMI1 is there for `tzcnt` alone: none of the cases has a VEX prefix. */
  qemu: ['qemu-x86_64', '-cpu', 'Westmere,+abm,+movbe,+bmi1'],
  signalOf: (view) => view.getUint32(At.signal, true),
  /** The addresses of the x87's last instruction and operand. */
  clearUnspecified: (state) => state.fill(0, At.tags + 2, At.mxcsr),
  partsOf,
  isKnownDifference,
};
