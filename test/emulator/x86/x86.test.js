// Expected values are from the AMD64 Architecture Programmer's Manual, volume 2.
import t from 'tap';
import { UNMAPPED } from '../../../dist/emulator/cpu.js';
import { onEachEngine } from '../engines.js';
import * as x86 from './rig.js';

const { CODE, DATA, HLT, INT3, NOP, RAX, RBX, RCX, RDX, RSP, USER, UNMAPPED_ADDRESS, KERNEL_STACK, USER_STACK } = x86;
const { boot, enterUser, inc, load, mov, put, setGate, store, trapTaken } = x86;
const FOREVER = 1e9;

async function inUserMode(t, library, ...code) {
  const machine = await boot(t, library, enterUser());
  put(machine, USER, code);
  return machine;
}

function runToTrap(machine) {
  machine.run(FOREVER);
  return trapTaken(machine);
}

onEachEngine(t, 'a fault in ring 3 enters ring 0 on the stack that the TSS names', async (t, library) => {
  const machine = await boot(t, library, enterUser(0x202));
  put(machine, USER, NOP, store(DATA + 8, 1));
  put(machine, x86.HANDLERS + 64 * 14, [0x0f, 0x20, 0xd3], HLT); // mov %cr2, %rbx
  machine.run(FOREVER);
  const { cpu } = machine;
  t.same([cpu.userMode, cpu.interruptsMasked, cpu.address(RSP)], [false, true, KERNEL_STACK - 48]);
  t.equal(cpu.address(RBX), DATA + 8);
  cpu.pc -= 3;
  t.same(trapTaken(machine), {
    vector: 14,
    errorCode: 7,
    rip: USER + 1,
    cs: 0x23,
    flags: 0x202,
    rsp: USER_STACK,
    ss: 0x1b,
  });
});

onEachEngine(t, 'ring 3 gets the fault that each forbidden instruction calls for', async (t, library) => {
  const cases = {
    hlt: [[HLT], 13, 0],
    cli: [[x86.CLI], 13, 0],
    in: [[0xe4, 0x60], 13, 0],
    out: [[0xee], 13, 0],
    'rep outsb': [[0xf3, 0x6e], 13, 0],
    'int $0x20': [[0xcd, 0x20], 13, 0x20 * 8 + 2],
    int3: [[INT3], 13, 3 * 8 + 2],
    ud2: [[0x0f, 0x0b], 6],
    sysenter: [[0x0f, 0x34], 6],
    'a 32-bit iret': [[0xcf], 13, 0],
    'div by zero': [[0xf7, 0xf3], 0],
    'a non-canonical load': [[0xa1, 0, 0, 0, 0, 0, 0, 0, 0x80], 13, 0],
  };
  const before = x86.assemble(mov(RAX, 7), mov(RCX, 3), mov(x86.RSI, USER));
  for (const [name, [code, vector, errorCode]] of Object.entries(cases)) {
    const machine = await inUserMode(t, library, [...before], code, inc(RAX), store(USER + 0x1000, 1), x86.SYSCALL);
    t.has(runToTrap(machine), { vector, errorCode, rip: USER + before.length, cs: 0x23 }, name);
    t.same([machine.cpu.address(RAX), machine.memory.bytes[USER + 0x1000]], [7, 0], 'and nothing after it ran');
  }
});

onEachEngine(t, 'int n goes through a gate that permits it, and returns past the instruction', async (t, library) => {
  const machine = await inUserMode(t, library, [0xcd, 0x80]);
  setGate(machine, 0x80, { ring: 3 });
  t.has(runToTrap(machine), { vector: 0x80, rip: USER + 2 });
});

onEachEngine(t, 'a trap gate leaves interrupts unmasked, and a gate may name its own stack', async (t, library) => {
  const machine = await boot(t, library, [x86.STI, 0x50, INT3]);
  setGate(machine, 3, { type: 0xf, stack: 1 });
  t.has(runToTrap(machine), { vector: 3, rip: CODE + 3, rsp: KERNEL_STACK - 8 });
  t.same([machine.cpu.interruptsMasked, machine.cpu.address(RSP)], [false, x86.INTERRUPT_STACK - 40]);
});

onEachEngine(t, 'syscall and sysret go between the rings, whatever the prefixes', async (t, library) => {
  for (const prefixes of [[], [0x66, 0x48]]) {
    const machine = await boot(t, library, enterUser(0x203));
    put(machine, USER, prefixes, x86.SYSCALL, [0x0f, 0x0b]);
    put(machine, x86.SYSCALL_ENTRY, INT3, [0x48, 0x0f, 0x07]);
    let seen;
    machine.addTrapHandler((cpu) => {
      seen = [cpu.pc, cpu.userMode, cpu.interruptsMasked, cpu.address(RCX), cpu.address(x86.R11)];
      cpu.pc += 1;
      return true;
    });
    const next = USER + prefixes.length + 2;
    t.has(runToTrap(machine), { vector: 6, rip: next, cs: 0x23, flags: 0x203 });
    t.same(seen, [x86.SYSCALL_ENTRY, false, true, next, 0x203]);
  }
});

onEachEngine(t, 'a fault during trap entry escalates', async (t, library) => {
  const overflow = [mov(RSP, UNMAPPED_ADDRESS + 0x1000), 0x50];
  const double = await boot(t, library, overflow);
  setGate(double, 8, { stack: 1 });
  t.has(runToTrap(double), { vector: 8, errorCode: 0 }, 'a page fault with no stack is a double fault');

  const triple = await boot(t, library, overflow);
  t.same([triple.run(FOREVER), triple.haltReason, triple.run(FOREVER)], ['halted', 'triple fault', 'halted']);

  const absent = await boot(t, library, [0x0f, 0x0b]);
  setGate(absent, 6, { present: false });
  t.has(runToTrap(absent), { vector: 11, errorCode: 6 * 8 + 2, rip: CODE }, 'a benign fault gives way to the next');
});

onEachEngine(t, 'a handler that traps at once is a trap storm', async (t, library) => {
  const machine = await boot(t, library, [0x0f, 0x0b]);
  setGate(machine, 6, { stack: 1 });
  put(machine, x86.HANDLERS + 64 * 6, [0x0f, 0x0b]);
  t.equal(machine.run(FOREVER), 'halted');
  t.match(machine.haltReason, /trap storm/);
});

onEachEngine(t, 'translate walks the page tables', async (t, library) => {
  const machine = await boot(t, library, HLT);
  const { cpu, memory } = machine;
  memory.words[0x4000 / 4 + 2 * (UNMAPPED_ADDRESS / 2 ** 21)] = 0x40003;
  memory.words[0x40000 / 4 + 2 * 5] = 0x77001;
  t.equal(cpu.translate(-0x80000000 + 0x123456), 0x123456, 'a large page in the high half');
  t.equal(cpu.translate(UNMAPPED_ADDRESS + 0x5abc), 0x77abc, 'a small page');
  t.equal(cpu.translateAccess(UNMAPPED_ADDRESS + 0x5abc, true), UNMAPPED, 'which is read-only');
  t.ok(machine.isDevice(cpu.translate(x86.CONSOLE)));
  for (const address of [UNMAPPED_ADDRESS, 2 ** 30, 2 ** 39, 2 ** 48, -(2 ** 48), -8]) {
    t.equal(cpu.translate(address), UNMAPPED, address.toString(16));
  }
});

onEachEngine(t, 'cpuid offers x86-64-v2 and nothing that the engine only half has', async (t, library) => {
  const machine = await inUserMode(t, library, mov(RAX, 1), [0x0f, 0xa2], HLT);
  machine.run(FOREVER);
  t.equal((machine.cpu.address(RDX) >> 24) & 7, 7, 'fxsave, SSE and SSE2');
  const bits = [...Array(32).keys()].filter((bit) => machine.cpu.address(RCX) & (1 << bit));
  t.same(bits, [0, 1, 9, 13, 19, 20, 22, 23, 25], 'SSE3, PCLMUL, SSSE3, CX16, SSE4.1, SSE4.2, MOVBE, POPCNT and AES');
});

onEachEngine(t, 'SSE and x87 work from reset', async (t, library) => {
  const machine = await inUserMode(
    t,
    library,
    [mov(RAX, 2), 0xf2, 0x0f, 0x2a, 0xc0], // cvtsi2sd %eax, %xmm0
    [0xf2, 0x0f, 0x51, 0xc0], // sqrtsd %xmm0, %xmm0
    [0xf2, 0x0f, 0x11, 0x04, 0x25, x86.dword(USER + 0x1000)], // movsd %xmm0, ...
    [0xd9, 0xeb, 0xd8, 0xc0], // fldpi; fadd %st
    [0xdd, 0x1c, 0x25, x86.dword(USER + 0x1008)], // fstpl ...
    HLT,
  );
  machine.run(FOREVER);
  t.equal(machine.memory.view.getFloat64(USER + 0x1000, true), Math.SQRT2);
  t.equal(machine.memory.view.getFloat64(USER + 0x1008, true), 2 * Math.PI);
});

onEachEngine(t, 'pextrw picks 16 bits out of an SSE or MMX register', async (t, library) => {
  const machine = await inUserMode(
    t,
    library,
    [mov(RAX, 0x89ab1234), 0x66, 0x44, 0x0f, 0x6e, 0xc8], // movd %eax, %xmm9
    [0x66, 0x45, 0x0f, 0xc5, 0xd9, 9], // pextrw $9, %xmm9, %r11d
    [0x0f, 0x6e, 0xd0, 0x0f, 0xc5, 0xda, 0], // movd %eax, %mm2; pextrw $0, %mm2, %ebx
    HLT,
  );
  t.equal(runToTrap(machine).vector, 13);
  t.same([machine.cpu.address(x86.R11), machine.cpu.address(RBX)], [0x89ab, 0x1234]);
});

const ROUTINE = { entry: 0x11000, end: 0x11002, stack: 0x38000, limit: 1000 };

/** The routine loads 32 bits from its argument. The fault handler steps over the load, with -1 for a result. */
function addLoadRoutine(machine) {
  put(machine, ROUTINE.entry, [0x8b, 0x07], INT3);
  put(machine, x86.HANDLERS + 64 * 14, mov(RAX, -1), [0x48, 0x83, 0xc4, 8], [0x48, 0x83, 0x04, 0x24, 2], x86.IRETQ);
  return (address) => {
    const value = Int32Array.of(address, 0);
    return machine.cpu.callGuest(ROUTINE, value) ? value[0] : undefined;
  };
}

onEachEngine(t, 'callGuest runs privileged, may fault, and leaves no trace', async (t, library) => {
  // cmp %eax, %eax; int3; sete %bl
  const machine = await inUserMode(t, library, mov(RAX, 5), [0x39, 0xc0], INT3, [0x0f, 0x94, 0xc3], HLT);
  const guestLoad = addLoadRoutine(machine);
  machine.memory.words[DATA / 4] = 1234;
  const seen = [];
  machine.addTrapHandler((cpu) => {
    const before = machine.now;
    machine.observe({ instruction: () => seen.push(cpu.pc), trap: (trap) => seen.push(`trap ${trap}`) });
    t.equal(guestLoad(UNMAPPED_ADDRESS), -1);
    machine.observe(undefined);
    t.equal(guestLoad(DATA), 1234);
    t.same([machine.now, cpu.userMode, cpu.pc], [before, true, USER + 7]);
    cpu.pc += 1;
    return true;
  });
  t.has(runToTrap(machine), { vector: 13, rip: USER + 11, rsp: USER_STACK });
  t.same([machine.cpu.address(RAX), machine.cpu.address(RBX)], [5, 1]);
  const handler = [0, 5, 9, 14].map((offset) => x86.HANDLERS + 64 * 14 + offset);
  t.same(seen, [ROUTINE.entry, 'trap 14', ...handler, ROUTINE.end]);
  t.equal(guestLoad(DATA), 1234, 'it also works between runs');
  t.equal(machine.run(FOREVER), 'idle', 'and leaves an idle guest idle');
});

onEachEngine(t, 'callGuest gives up on a routine that spins, halts or fires probes without end', async (t, library) => {
  const machine = await boot(t, library, [inc(RAX), HLT]);
  const call = () => machine.cpu.callGuest(ROUTINE, new Int32Array(2));
  for (const code of [x86.SPIN, HLT]) {
    put(machine, ROUTINE.entry, code);
    t.equal(call(), false);
  }
  t.same([machine.run(FOREVER), machine.cpu.address(RAX)], ['idle', 1]);

  put(machine, ROUTINE.entry, INT3);
  machine.addTrapHandler(() => !call());
  t.equal(call(), false);
  t.match(machine.haltReason, /probes fire within probes/);
});

onEachEngine(t, 'an alarm that is due in callGuest arrives in it only if unmasked', async (t, library) => {
  for (const masked of [true, false]) {
    const machine = await boot(t, library, [store(x86.INTERRUPTS + 4, 2), x86.STI, NOP, INT3, inc(RAX), HLT]);
    const guestLoad = addLoadRoutine(machine);
    put(machine, x86.HANDLERS + 64 * 32, store(x86.INTERRUPTS + 8, 2), x86.IRETQ);
    machine.profileAlarms[0].set(machine.now + 500);
    machine.addTrapHandler((cpu) => {
      const saved = cpu.maskInterrupts();
      if (!masked) cpu.restoreInterrupts(saved);
      machine.charge(1000);
      t.equal(guestLoad(DATA), 0);
      t.equal(machine.interruptsTaken, masked ? 0 : 1);
      cpu.restoreInterrupts(saved);
      cpu.pc += 1;
      return true;
    });
    machine.run(FOREVER);
    t.same([machine.interruptsTaken, machine.cpu.address(RAX)], [1, 1]);
  }
});

onEachEngine(t, 'a pending interrupt arrives one instruction after sti', async (t, library) => {
  const machine = await boot(t, library, [
    [store(x86.INTERRUPTS + 4, 1), store(x86.INTERRUPTS + 12, 1), x86.repeat(100, load(RDX, DATA))],
    [x86.STI, inc(RAX), inc(RAX), x86.CLI, HLT],
  ]);
  put(machine, x86.HANDLERS + 64 * 32, store(x86.INTERRUPTS + 8, 1), HLT);
  t.equal(machine.run(FOREVER), 'idle');
  t.same([machine.interruptsTaken, machine.cpu.address(RAX)], [1, 1]);
});

onEachEngine(t, 'a rotate that faults changes no flag but the arithmetic ones', async (t, library) => {
  const ARITHMETIC = 0x8d5;
  const operand = (operation) => [0x04 + (operation << 3), 0x25, x86.dword(UNMAPPED_ADDRESS)];
  // The engine works the flags out from the last operation's operands. The add leaves large ones, and the rol then
  // names an operation that takes them for single bits.
  const ADD = [0x01, 0xd8];
  const before = { add: ADD, 'add and rol': [ADD, load(RDX, USER), 0xd1, 0xc2] };
  for (const [name, arithmetic] of Object.entries(before)) {
    for (const [operation, rotate] of ['rol', 'ror', 'rcl', 'rcr'].entries()) {
      const machine = await boot(t, library, enterUser(0x202));
      put(machine, USER, mov(RBX, -1), mov(RCX, 3), arithmetic, 0xd3, operand(operation));
      const { vector, flags } = runToTrap(machine);
      t.same([vector, flags & ~ARITHMETIC], [14, 0x202], `${name}, then ${rotate}`);
    }
  }
});

onEachEngine(t, 'stmxcsr shows the exceptions raised, and faults like any store', async (t, library) => {
  const stmxcsr = (address) => [0x0f, 0xae, 0x1c, 0x25, x86.dword(address)];
  const divideZeroByZero = [0xf2, 0x0f, 0x5e, 0xc0];
  const straddling = USER + 0x1ffe;
  const machine = await inUserMode(t, library, divideZeroByZero, stmxcsr(straddling), stmxcsr(DATA));
  t.has(runToTrap(machine), { vector: 14, errorCode: 7, rip: USER + 12 });
  t.equal(machine.memory.view.getUint32(straddling, true), 0x1f81, 'invalid operation, with every exception masked');
});

onEachEngine(t, 'an observer sees once each instruction that the engine is helped with', async (t, library) => {
  // fninit, which is stepped; pause, which is carried out; lahf with REX, which is rewritten.
  const machine = await boot(t, library, [0xdb, 0xe3, 0xf3, 0x90, 0x40, 0x9f, HLT]);
  const seen = [];
  machine.observe({ instruction: (cpu) => seen.push(cpu.pc - CODE), trap: (trap) => seen.push(`trap ${trap}`) });
  machine.run(FOREVER);
  t.same([seen, machine.cpu.flags & 0x100], [[0, 2, 4, 6], 0]);
});
