// A machine with just enough of a kernel around a few hand-assembled instructions: a GDT, an IDT and a TSS.
import { Machine } from '../../../dist/emulator/machine.js';

export const [RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI] = [0, 1, 2, 3, 4, 5, 6, 7];
export const R11 = 11;

// Virtual and physical addresses are the same.
export const GDT = 0x5000;
export const TSS = 0x5100;
export const IDT = 0x6000;
export const CODE = 0x10000;
/** Vector n enters at HANDLERS + 64 n, where a `hlt` waits unless the test puts something else. */
export const HANDLERS = 0x20000;
export const SYSCALL_ENTRY = 0x28000;
export const KERNEL_STACK = 0x30000;
export const INTERRUPT_STACK = 0x34000;
/** The only 2 MiB that ring 3 may use. */
export const USER = 0x200000;
export const USER_STACK = 0x210000;
/** Writable and not executable. */
export const DATA = 0x400000;
export const UNMAPPED_ADDRESS = 0x600000;
/** Maps physical 0xf0000000. */
export const DEVICES = 0x800000;
/** Mapped, but past the end of RAM. */
export const BEYOND_RAM = 0xa00000;
export const MEMORY_SIZE = 6 * 2 ** 20;

export const SYSTEM = DEVICES;
export const INTERRUPTS = DEVICES + 0x2000;
export const TIMER = DEVICES + 0x4000;
export const CONSOLE = DEVICES + 0x6000;
export const DISK = DEVICES + 0x8000;
export const LINK = DEVICES + 0xa000;

const START = 0x8000;

export const dword = (value) => [0, 8, 16, 24].map((shift) => (value >>> shift) & 0xff);
export const HLT = 0xf4;
export const NOP = 0x90;
export const INT3 = 0xcc;
export const CLI = 0xfa;
export const STI = 0xfb;
export const RET = 0xc3;
export const IRETQ = [0x48, 0xcf];
export const SYSCALL = [0x0f, 0x05];
export const SPIN = [0xeb, 0xfe];
/** mov $value, %e.. */
export const mov = (register, value) => [0xb8 + register, dword(value)];
/** inc %e.. */
export const inc = (register) => [0xff, 0xc0 + register];
/** mov address, %e.. */
export const load = (register, address) => [0x8b, 0x04 + (register << 3), 0x25, dword(address)];
/** movl $value, address */
export const store = (address, value) => [0xc7, 0x04, 0x25, dword(address), dword(value)];
/** mov $address, %esi; call *%rsi */
export const call = (address) => [mov(RSI, address), 0xff, 0xd6];
export const assemble = (...parts) => Uint8Array.from(parts.flat(Infinity));
/** 1: body; dec %ecx; jnz 1b */
export const repeat = (count, ...body) => [
  mov(RCX, count),
  body,
  [0xff, 0xc9],
  [0x0f, 0x85, dword(-(assemble(body).length + 8))],
];
/** Pushes ss, rsp, rflags, cs and rip, and returns to them. */
export const enterUser = (flags = 0x2) => [
  [0x1b, USER_STACK, flags, 0x23, USER].map((value) => [0x68, dword(value)]),
  IRETQ,
];
const wrmsr = (number, low, high) => [mov(RCX, number), mov(RAX, low), mov(RDX, high), 0x0f, 0x30];

export function put(machine, address, ...code) {
  const bytes = assemble(code);
  machine.memory.bytes.set(bytes, address);
  machine.codeChanged(address, bytes.length);
}

export function setGate(machine, vector, { ring = 0, stack = 0, present = true, type = 0xe } = {}) {
  const target = HANDLERS + 64 * vector;
  const attributes = (present ? 0x8000 : 0) | (ring << 13) | (type << 8) | stack;
  machine.memory.words.set([(8 << 16) | (target & 0xffff), (target & ~0xffff) | attributes], IDT / 4 + 4 * vector);
}

/** Returns a machine that has set itself up, and is about to run `code` at CODE, in ring 0 with interrupts masked. */
export async function boot(t, engine, code, options = {}) {
  const setUp = assemble(
    mov(RSP, KERNEL_STACK),
    [0x0f, 0x01, 0x14, 0x25, dword(GDT + 0x80)], // lgdt
    [0x0f, 0x01, 0x1c, 0x25, dword(GDT + 0x90)], // lidt
    [mov(RAX, 0x28), 0x0f, 0x00, 0xd8], // ltr
    wrmsr(0xc0000081, 0, (0x13 << 16) | 8), // star
    wrmsr(0xc0000082, SYSCALL_ENTRY, 0), // lstar
    wrmsr(0xc0000084, 0x600, 0), // fmask
    [mov(RAX, 0), mov(RCX, 0)],
    INT3,
  );
  const segments = [
    { physical: START, bytes: setUp },
    { physical: CODE, bytes: assemble(code) },
  ];
  const kernel = { entry: START, segments };
  const machine = await Machine.create({
    architecture: 'x86_64',
    engine,
    memorySize: MEMORY_SIZE,
    seed: 1,
    kernel,
    ...options,
  });
  t.teardown(() => machine.close());

  const { words, view, bytes } = machine.memory;
  // Kernel code and data, user data and code, and the TSS.
  words.set([0, 0, 0, 0x209a00, 0, 0x9200, 0, 0xf200, 0, 0x20fa00, (TSS << 16) | 103, 0x8900], GDT / 4);
  for (const [at, base, limit] of [
    [GDT + 0x80, GDT, 55],
    [GDT + 0x90, IDT, 4095],
  ]) {
    view.setUint16(at, limit, true);
    view.setUint32(at + 2, base, true);
  }
  view.setUint32(TSS + 4, KERNEL_STACK, true);
  view.setUint32(TSS + 36, INTERRUPT_STACK, true);
  for (let vector = 0; vector < 256; vector++) setGate(machine, vector);
  bytes.fill(HLT, HANDLERS, SYSCALL_ENTRY + 1);

  // Changes to the page tables that reset made.
  const largePage = (address) => 0x4000 / 4 + 2 * (address / 2 ** 21);
  for (const entry of [0x1000 / 4, 0x2000 / 4, largePage(USER)]) words[entry] |= 4;
  words[largePage(DATA) + 1] = 1 << 31;
  words[largePage(UNMAPPED_ADDRESS)] = 0;
  words[largePage(DEVICES)] = 0xf0000083;

  const pause = (cpu) => {
    cpu.pc = CODE;
    machine.requestStop();
    return true;
  };
  machine.addTrapHandler(pause);
  machine.run(1000);
  machine.removeTrapHandler(pause);
  return machine;
}

/** For a machine that has halted in a trap handler: which one, and the frame on its stack. */
export function trapTaken(machine) {
  const vector = (machine.cpu.pc - 1 - HANDLERS) / 64;
  let at = machine.cpu.address(RSP);
  const pop = () => {
    at += 8;
    return Number(machine.memory.view.getBigInt64(at - 8, true));
  };
  const errorCode = [8, 10, 11, 12, 13, 14].includes(vector) ? pop() : undefined;
  return { vector, errorCode, rip: pop(), cs: pop(), flags: pop(), rsp: pop(), ss: pop() };
}
