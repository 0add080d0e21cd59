// What the machine relies on an engine for, and each trap of Unicorn's that it works around (docs/engines.md).
import t from 'tap';
import { Line, Machine } from '../../dist/emulator/machine.js';
import { ENGINES, onEachEngine } from './engines.js';
import { Rig as SparcRig } from './sparc/rig.js';
import * as x86 from './x86/rig.js';

const { CODE, DATA, HLT, INT3, NOP, RAX, RBX, RCX, RDX, RET, boot, call, inc, load, mov, put, repeat, store } = x86;
const FOREVER = 1e9;
const FUNCTION = 0x11000;

/** A bare engine, in long mode with paging off. */
async function bare(t, library, ...code) {
  const engine = await library.create('x86_64', 2 ** 20);
  t.teardown(() => engine.close());
  engine.ram.set(x86.assemble(code), 0);
  engine.counter.set([1000, -1, -1]);
  return engine;
}

onEachEngine(t, 'the state and RAM are live views, and address 0 is not special', async (t, library) => {
  const engine = await bare(t, library, inc(RAX), [0x89, 0x04, 0x25, x86.dword(0x500)], HLT);
  engine.state[0] = 41;
  t.equal(engine.run(), 'hlt');
  t.equal(engine.state[0], 42);
  t.equal(engine.ram[0x500], 42);
});

onEachEngine(t, 'every trap comes to the hook with the pc of its instruction', async (t, library) => {
  const engine = await bare(t, library, NOP, INT3, [0x0f, 0x0b], [0xcd, 0x80], HLT);
  const RIP = 32;
  const lengths = [1, 2, 2];
  const seen = [];
  engine.hookTraps((trap) => {
    seen.push([trap, engine.state[RIP]]);
    engine.state[RIP] += lengths.shift();
  });
  t.equal(engine.run(), 'hlt');
  t.same(seen, [
    [3, 1],
    [6, 2],
    [0x80, 4],
  ]);
});

onEachEngine(t, 'what a hook throws comes out of run, and the engine can go on', async (t, library) => {
  const machine = await boot(t, library, [INT3, inc(RAX), HLT]);
  let throwing = true;
  machine.addTrapHandler((cpu) => {
    if (throwing) throw new Error('from the handler');
    cpu.pc += 1;
    return true;
  });
  t.throws(() => machine.run(FOREVER), /from the handler/);
  throwing = false;
  t.equal(machine.run(FOREVER), 'idle');
  t.equal(machine.cpu.address(RAX), 1);
});

onEachEngine(t, 'a page fault after a page fault is not a double fault', async (t, library) => {
  const faultingLoad = load(RAX, x86.UNMAPPED_ADDRESS);
  const machine = await boot(t, library, [faultingLoad, faultingLoad, faultingLoad, HLT]);
  // add $8, %rsp; addq $7, (%rsp)
  put(machine, x86.HANDLERS + 64 * 14, inc(RBX), [0x48, 0x83, 0xc4, 8], [0x48, 0x83, 0x04, 0x24, 7], x86.IRETQ);
  machine.run(FOREVER);
  t.equal(machine.cpu.address(RBX), 3);
  t.equal(machine.cpu.pc, CODE + 22);
});

onEachEngine(t, 'flags that the engine has not worked out yet reach the trap frame', async (t, library) => {
  // 1 - 2 sets carry, parity, adjust and sign. Then std.
  const machine = await boot(t, library, [mov(RAX, 1), [0x83, 0xe8, 2], 0xfd, load(RAX, x86.UNMAPPED_ADDRESS)]);
  machine.run(FOREVER);
  t.equal(x86.trapTaken(machine).flags, 0x497);
});

onEachEngine(t, 'a fault inside a helper has the pc and flags of its instruction', async (t, library) => {
  const absolute = [0x25, x86.dword(x86.UNMAPPED_ADDRESS)];
  const cases = {
    div: [0, [0xf7, 0xf3]],
    fxsave: [14, [0x0f, 0xae, 0x04, absolute]],
    fstpt: [14, [0xdb, 0x3c, absolute]],
    cmpxchg16b: [14, [0x48, 0x0f, 0xc7, 0x0c, absolute]],
    'mov to ds': [13, [0x8e, 0xd8]],
    iretq: [13, x86.IRETQ],
  };
  for (const [name, [vector, code]] of Object.entries(cases)) {
    const machine = await boot(t, library, [mov(RAX, 1), [0x83, 0xe8, 2], code]);
    machine.run(FOREVER);
    t.has(x86.trapTaken(machine), { vector, rip: CODE + 8, flags: 0x97 }, name);
  }
});

onEachEngine(t, 'code that runs into an unmapped page faults at the instruction that needs it', async (t, library) => {
  for (const straddling of [0, 3]) {
    const start = x86.UNMAPPED_ADDRESS - 4 - straddling;
    const machine = await boot(t, library, call(start));
    machine.memory.words[0x4000 / 4 + 2 * (DATA / 2 ** 21) + 1] = 0;
    put(machine, start, inc(RBX), inc(RBX), mov(RAX, 1).flat().slice(0, straddling));
    machine.run(FOREVER);
    t.has(x86.trapTaken(machine), { vector: 14, rip: start + 4 });
    t.equal(machine.cpu.address(RBX), 2);
  }
});

onEachEngine(t, 'devices still answer after a fault halfway through a load', async (t, library) => {
  const machine = await boot(t, library, load(RAX, x86.UNMAPPED_ADDRESS - 2));
  put(machine, x86.HANDLERS + 64 * 14, load(RBX, x86.SYSTEM), HLT);
  machine.run(FOREVER);
  t.equal(machine.cpu.address(RBX), x86.MEMORY_SIZE);
});

onEachEngine(t, 'hooks still run after a nested run', async (t, library) => {
  const machine = await boot(t, library, [INT3, [0xf3, 0x90], x86.SYSCALL]);
  put(machine, FUNCTION, INT3);
  machine.addTrapHandler((cpu) => {
    cpu.pc += 1;
    return cpu.callGuest({ entry: FUNCTION, end: FUNCTION, stack: 0x38000, limit: 100 }, new Int32Array(2));
  });
  machine.run(FOREVER);
  t.equal(machine.cpu.pc, x86.SYSCALL_ENTRY + 1);
});

onEachEngine(t, "the host's clock and entropy do not leak in", async (t, library) => {
  const machine = await boot(t, library, [[0x0f, 0x31], [0x0f, 0xc7, 0xf3], HLT]);
  machine.charge(5 * 2 ** 32);
  const start = machine.now;
  machine.run(Infinity);
  t.equal(machine.cpu.address(RDX) * 2 ** 32 + machine.cpu.address(RAX), start, 'rdtsc reads guest time');
  t.match(x86.trapTaken(machine), { vector: 6, rip: CODE + 2 }, 'rdrand is an invalid opcode');
});

onEachEngine(t, 'time is the code executed, at four bytes a nanosecond', async (t, library) => {
  const machine = await boot(t, library, [repeat(1000, new Array(8).fill(NOP)), NOP, NOP, HLT]);
  const start = machine.now;
  machine.run(FOREVER);
  t.equal(machine.now - start, (5 + 1000 * 16 + 3) / 4);
});

onEachEngine(t, 'a block that traps midway counts only up to the trap', async (t, library) => {
  const before = new Array(39).fill(NOP);
  const machine = await boot(t, library, [before, load(RAX, x86.UNMAPPED_ADDRESS), new Array(200).fill(NOP)]);
  const start = machine.now;
  machine.run(FOREVER);
  t.equal(machine.now - start, (39 + 1) / 4 + 1, 'with the hlt of the handler, and a nanosecond for the trap');
});

onEachEngine(t, 'a write to code takes effect once it is announced', async (t, library) => {
  const machine = await boot(t, library, [call(FUNCTION), HLT]);
  const result = () => {
    machine.cpu.pc = CODE;
    machine.raise(Line.tracer);
    machine.run(FOREVER);
    return machine.cpu.address(RAX);
  };
  put(machine, CODE, store(x86.INTERRUPTS + 4, -1), call(FUNCTION), store(x86.INTERRUPTS + 8, -1), HLT);
  put(machine, FUNCTION, mov(RAX, 1), RET);
  t.equal(result(), 1);
  machine.memory.bytes[FUNCTION + 1] = 2;
  t.equal(result(), 1, 'the engine does not notice by itself');
  machine.codeChanged(FUNCTION + 1, 1);
  t.equal(result(), 2);
});

onEachEngine(t, 'code stored through a data page runs once the guest announces it', async (t, library) => {
  // DATA is made an alias of the first 2 MiB. The engine notices only the first store through it.
  const rewrite = (value) => store(DATA + FUNCTION + 1, value);
  const announce = [store(x86.SYSTEM + 0x0c, FUNCTION), store(x86.SYSTEM + 0x10, 6)];
  const keep = (register) => [0x89, 0xc0 + register];
  const machine = await boot(t, library, [
    [rewrite(1), call(FUNCTION), rewrite(2), call(FUNCTION), keep(RBX)],
    [announce, call(FUNCTION), HLT],
  ]);
  machine.memory.words[0x4000 / 4 + 2 * (DATA / 2 ** 21)] = 0x83;
  put(machine, FUNCTION, mov(RAX, 0), RET);
  machine.run(FOREVER);
  t.equal(machine.cpu.address(RBX), 1, 'stale before');
  t.equal(machine.cpu.address(RAX), 2, 'fresh after');
});

onEachEngine(t, 'thousands of scattered patches all take effect', async (t, library) => {
  const PAGES = 40;
  const sites = Array.from({ length: PAGES }, (_, page) => 0x100000 + page * 0x6000);
  const machine = await boot(t, library, [repeat(2, sites.map(call), INT3), HLT]);
  for (const site of sites) put(machine, site, new Array(100).fill(NOP), RET);
  machine.addTrapHandler((cpu) => {
    for (const site of sites) for (let at = 0; at < 100; at += 2) put(machine, site + at, inc(RAX));
    cpu.pc += 1;
    return true;
  });
  machine.run(FOREVER);
  t.equal(machine.cpu.address(RAX), PAGES * 50);
});

onEachEngine(t, 'an access with nothing behind it halts the machine, not the host', async (t, library) => {
  for (const code of [load(RAX, x86.BEYOND_RAM), store(x86.BEYOND_RAM, 1), call(x86.BEYOND_RAM), call(x86.CONSOLE)]) {
    const machine = await boot(t, library, [code, x86.SPIN]);
    t.equal(machine.run(FOREVER), 'halted');
    t.match(machine.haltReason, /bus error/);
    t.equal(machine.deviceReads, 0);
  }
});

onEachEngine(t, 'an instruction that the translator would abort on traps as illegal', async (t, library) => {
  const lockedBitTest = [0x66, 0xf0, 0x0f, 0xa3, 0xc3];
  const machine = await boot(t, library, [inc(RAX), lockedBitTest]);
  machine.run(FOREVER);
  t.has(x86.trapTaken(machine), { vector: 6, rip: CODE + 2 });
  t.same([...machine.memory.bytes.subarray(CODE + 2, CODE + 7)], lockedBitTest, 'and the code is unchanged');

  const rig = await SparcRig.create(library);
  t.teardown(() => rig.machine.close());
  // A branch, a move and a floating-point move on a reserved condition, and ldstuba in a space for twin loads.
  rig.run([0x18c01060, 0x95780320, 0x81a800a0, 0xc2e81c40]);
  t.same(
    rig.traps.map(({ trap }) => trap),
    [0x10, 0x10, 0x10, 0x10],
  );
});

onEachEngine(t, 'an unknown layout is refused', async (t, library) => {
  const shifted = {
    name: library.name,
    async create(architecture, memorySize) {
      const engine = await library.create(architecture, memorySize);
      engine.state = engine.state.subarray(2);
      return engine;
    },
  };
  for (const architecture of ['x86_64', 'sparc64']) {
    await t.rejects(
      Machine.create({
        architecture,
        engine: shifted,
        memorySize: 2 ** 20,
        seed: 0,
        kernel: { entry: 0, segments: [] },
      }),
      { name: 'EngineError', message: /Unicorn 2\.1\.\d lays out the processor's state in a way that dtlab does not/ },
    );
  }
});

/**
 * Long straight-line code, which each engine cuts into blocks at its own places, under a timer whose handler records
 * where and when it came. `drive` runs the machine to its end.
 */
async function interruptedRun(t, library, drive) {
  const LOG = DATA + 0x1000;
  // push %rax; pop %rax; addps %xmm0, %xmm1
  const straight = Array.from({ length: 300 }, () => [0x50, 0x58, [0x0f, 0x58, 0xc8]]);
  const machine = await boot(t, library, [
    [mov(x86.RDI, LOG), store(x86.INTERRUPTS + 4, 1), store(x86.TIMER + 12, 0), x86.STI],
    repeat(
      30,
      [straight, load(RDX, x86.TIMER), [0x01, 0xd3]], // add %edx, %ebx
      [0x9c, 0x5a, 0x01, 0xd3], // pushf; pop %rdx; add %edx, %ebx
      [x86.CLI, store(x86.INTERRUPTS + 12, 1), straight.slice(200), x86.STI, NOP, straight],
      [store(x86.INTERRUPTS + 12, 1), straight],
    ),
    [store(x86.SYSTEM + 8, 0), x86.SPIN],
  ]);
  put(
    machine,
    x86.HANDLERS + 64 * 32,
    [0x8b, 0x04, 0x24, 0xab], // mov (%rsp), %eax; stosl
    [load(RAX, x86.TIMER), 0xab],
    [0x05, x86.dword(333), 0x89, 0x04, 0x25, x86.dword(x86.TIMER + 8)], // the next alarm is 333 ns away
    [store(x86.INTERRUPTS + 8, 1), store(x86.TIMER + 12, 0), x86.IRETQ],
  );
  drive(machine);
  const log = [...machine.memory.words.subarray(LOG / 4, machine.cpu.address(x86.RDI) / 4)];
  return { log, sum: machine.cpu.address(RBX), count: machine.cpu.address(RCX), now: machine.now };
}

const reference = await interruptedRun(t, ENGINES[0].library, (machine) => machine.run(FOREVER));
t.ok(reference.log.length > 100 && reference.count === 0, 'the reference run is interrupted often, and finishes');

onEachEngine(t, 'interrupts come at the same places and times, however the run is made', async (t, library) => {
  const drivers = {
    whole: (machine) => machine.run(FOREVER),
    'in slices': (machine) => {
      for (let slice = 1; machine.run(machine.now + 1 + (slice % 97)) === 'deadline'; slice += 31);
    },
    'with each instruction observed': (machine) => {
      machine.observe({ instruction() {} });
      machine.run(FOREVER);
    },
  };
  for (const [name, drive] of Object.entries(drivers)) t.same(await interruptedRun(t, library, drive), reference, name);
});
