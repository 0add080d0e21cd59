import t from 'tap';
import { UNMAPPED } from '../../../dist/emulator/cpu.js';
import { NO_TRAP, PROBE_INSTRUCTION, Register } from '../../../dist/emulator/sparc/cpu.js';
import { Trap } from '../../../dist/emulator/sparc/traps.js';
import * as s from './assembler.js';
import { Asi, eachEngine, KERNEL, LINE, PAGE, Pstate, Rig } from './rig.js';

const ROUTINE = 0x30000;
const STACK = 0x38000;
const USER_CODE = 0x40000;
const VALID = 1n << 63n;

const unsigned = (number) => BigInt.asUintN(64, BigInt(number));
const types = (rig) => rig.traps.map(({ trap }) => trap);
const registers = (rig) => rig.cpu.registerNames.map((name) => rig.get(name));
const readMmu = (address, rd) => [s.mov(address, 'g1'), s.ldxa(rd, 'g1', Asi.DMMU)];
const setContext = (context) => [s.mov(8, 'g1'), s.mov(context, 'g2'), s.stxa('g2', 'g1', Asi.DMMU)];

function loadDataTlb(rig, entry, tag, data) {
  rig.set('o0', tag);
  rig.set('o1', data);
  rig.run([s.mov(0x30, 'g1'), s.stxa('o0', 'g1', Asi.DMMU), s.mov(8 * entry, 'g1'), s.stxa('o1', 'g1', Asi.DTLB)]);
}

const tests = {
  'reset leaves the processor privileged and masked, with six free windows and the kernel mapped'(t, rig) {
    rig.run(['tl', 'cwp', 'cansave', 'canrestore', 'cleanwin', 'pil'].map((name, n) => s.rdpr(name, `o${n}`)));
    t.same(registers(rig).slice(8, 14), [0n, 0n, 6n, 0n, 7n, 15n]);
    t.same([rig.cpu.userMode, rig.cpu.interruptsMasked], [false, true]);
    t.same([rig.cpu.translate(KERNEL + 0x3fffff), rig.cpu.translate(KERNEL + 0x400000)], [0x3fffff, UNMAPPED]);
  },

  'the condition codes survive a trap, whichever instruction set them'(t, rig) {
    const values = [0n, 1n, 2n, 0x7fffffffn, 0x80000000n, 0xffffffffn, 1n << 32n, (1n << 63n) - 1n, 1n << 63n, -1n];
    const pairs = values.flatMap((left) => values.map((right) => [left, right]));
    for (const [name, instruction] of Object.entries(s.SETS_CODES)) {
      // The engine's own `rd %ccr` is the reference. The subtraction gives the carry a known value.
      const operate = [s.SETS_CODES.subcc('o1', 'o0', 'g0'), instruction('o0', 'o1', 'g0')];
      const clearY = (2 << 30) | (0x30 << 19);
      const code = [clearY, operate, s.rdccr('o2'), clearY, operate, s.ta(1), s.rdccr('o3')];
      const wrong = pairs.find(([left, right]) => {
        rig.set('o0', left);
        rig.set('o1', right);
        rig.run(code);
        return rig.get('o2') !== rig.get('o3');
      });
      t.equal(wrong, undefined, name);
    }
  },

  'each kind of trap has its own globals, and a handler that traps enters the second half of the table'(t, rig) {
    rig.handle(Trap.SOFTWARE + 1, [s.mov(2, 'g3'), s.ldx('g0', 'g0', 8), s.mov('g3', 'o1'), s.DONE]);
    rig.handle(Trap.DATA_MISS, [s.mov(3, 'g3'), s.rdpr('tl', 'o2'), s.rdpr('pstate', 'o3'), s.DONE], { nested: true });
    rig.run([s.mov(1, 'g3'), s.ta(1), s.mov('g3', 'o0')]);
    t.same(registers(rig).slice(8, 12), [1n, 2n, 2n, BigInt(Pstate.MMU | Pstate.FLOAT | Pstate.PRIVILEGED)]);
  },

  'a trap into the last level halts the machine'(t, rig) {
    rig.handle(Trap.SOFTWARE + 1, [s.ta(1)]);
    rig.handle(Trap.SOFTWARE + 1, [s.ta(1)], { nested: true });
    t.equal(rig.run([s.ta(1)]), 'halted');
    t.equal(rig.machine.haltReason, 'RED state: trap 0x101 at trap level 4');
  },

  'the guest spills and fills its windows, all the way round the register file'(t, rig) {
    const windowed = ['l', 'i'].flatMap((kind) => [0, 1, 2, 3, 4, 5, 6, 7].map((n) => `${kind}${n}`));
    const [saved, restored] = [0x81880000, 0x83880000];
    rig.handle(Trap.SPILL, [windowed.map((name, n) => s.stx(name, 'sp', 8 * n)), saved, s.RETRY]);
    rig.handle(Trap.FILL, [windowed.map((name, n) => s.ldx(name, 'sp', 8 * n)), restored, s.RETRY]);
    const down = Array.from({ length: 20 }, (_, depth) => [s.mov(depth + 1, 'l3'), s.save('sp', -128, 'sp')]);
    const up = Array(20).fill([s.restore('g0', 0, 'g0'), s.add('g5', 'l3', 'g5')]);

    rig.run([s.set(KERNEL + STACK, 'sp'), down]);
    t.same(types(rig), Array(14).fill(Trap.SPILL));
    t.equal(rig.cpu.residentWindows, 6);
    const callers = [1, 2, 3, 4, 5, 6].map((depth) => rig.cpu.windowAddress(depth, Register.L0 + 3));
    t.same(callers, [20, 19, 18, 17, 16, 15]);

    rig.run(up);
    t.same(types(rig), Array(14).fill(Trap.FILL));
    t.equal(rig.get('g5'), 210n);
  },

  'the host turns windows just as save and restore do, from each of the eight'(t, rig) {
    const { cpu } = rig;
    for (let window = 0; window < 8; window++) {
      rig.run([s.wrpr(window, 'cwp'), s.mov(100 + window, 'o2'), s.mov(200 + window, 'i2')]);
      t.same([cpu.saveTrap, cpu.restoreTrap], [NO_TRAP, Trap.FILL]);
      cpu.saveWindow();
      t.equal(cpu.windowAddress(1, Register.I0 + 2), 200 + window);
      rig.run([s.add('i2', 1, 'i2'), s.rdpr('cwp', 'g5')]);
      cpu.restoreWindow();
      rig.run([s.add('o2', 'i2', 'g6')]);
      t.same([rig.get('g5'), rig.get('g6')], [BigInt((window + 1) % 8), BigInt(301 + 2 * window)]);
    }
  },

  'an interrupt waits until PIL is below its level'(t, rig) {
    rig.machine.raise(LINE);
    rig.run([s.wrpr(14, 'pil'), s.wrpr(Pstate.PRIVILEGED | Pstate.INTERRUPTS, 'pstate'), s.branch('always', true, 1)]);
    t.same(types(rig), []);

    rig.cpu.restoreInterrupts(13);
    const saved = rig.cpu.maskInterrupts();
    rig.run([s.rdpr('pil', 'o0')]);
    t.same([types(rig), rig.get('o0')], [[], 15n]);

    rig.cpu.restoreInterrupts(saved);
    rig.run([s.NOP]);
    t.same(types(rig), [Trap.INTERRUPT + 14]);
  },

  'translate finds what the data TLB holds for the current context, and nothing else'(t, rig) {
    const [size64k, global] = [1n << 61n, 1n];
    loadDataTlb(rig, 1, 0x7ff00002000 + 7, VALID | 0x50000n);
    loadDataTlb(rig, 2, 0x100000 + 9, VALID | size64k | 0x60000n | global);
    const found = () => [0x7ff00002123, 0x7ff00002000 + PAGE, 0x10fff8, 0x110000].map((at) => rig.cpu.translate(at));
    t.same(found(), [UNMAPPED, UNMAPPED, 0x6fff8, UNMAPPED]);
    rig.run(setContext(7));
    t.same(found(), [0x50123, UNMAPPED, 0x6fff8, UNMAPPED]);
  },

  'a data trap records the whole address, and a miss whether it was a write'(t, rig) {
    const record = [readMmu(0x20, 'o4'), readMmu(0x18, 'o5'), s.DONE];
    for (const trap of [Trap.DATA_MISS, Trap.MISALIGNED]) rig.handle(trap, record);
    const fault = (instruction) => {
      rig.set('o0', 0x8000_0001_0000_0008n);
      rig.set('o1', 0xffff_fff8n);
      rig.run([instruction]);
      return [rig.get('o4'), (rig.get('o5') & 4n) !== 0n];
    };
    t.same(fault(s.ldub('o2', 'o0', -9)), [0x8000_0000_ffff_ffffn, false]);
    t.same(fault(s.stx('o2', 'o0', 'o1')), [0x8000_0002_0000_0000n, true]);
    t.same(fault(s.casx('o0', 'o1', 'o2')), [0x8000_0001_0000_0008n, true]);
    t.equal(fault(s.ldx('o2', 'o0', 3))[0], 0x8000_0001_0000_000bn);
  },

  'a return to a misaligned address traps in its own window'(t, rig) {
    rig.run([s.save('g0', 0, 'g0'), s.mov(2, 'i7'), s.returnTo('i7', 8), s.NOP]);
    t.same([types(rig), rig.cpu.residentWindows, rig.get('i7')], [[Trap.MISALIGNED], 1, 2n]);
  },

  'the floating-point conditions are those in FSR'(t, rig) {
    rig.write(STACK, [0b11_01_10, 0b01 << 10]);
    t.equal(rig.cpu.floatEnabled, false);
    rig.run([s.wrfprs(4), s.set(KERNEL + STACK, 'o0'), s.ldxFsr('o0')]);
    t.same([rig.cpu.floatEnabled, ...[0, 1, 2, 3].map((n) => rig.cpu.floatCondition(n))], [true, 1, 2, 1, 3]);
  },

  'floating-point loads that would crash the engine are illegal instructions'(t, rig) {
    const [twinLoadToF0, blockLoadToF56] = [0xc1841c40, 0xf39c1e00];
    rig.run([s.wrfprs(4), twinLoadToF0, blockLoadToF56]);
    t.same(types(rig), [Trap.ILLEGAL_INSTRUCTION, Trap.ILLEGAL_INSTRUCTION]);
  },

  'devices still answer after a load has faulted halfway, at the end of a page'(t, rig) {
    const memorySizeRegister = 0xf0000000;
    loadDataTlb(rig, 1, 0x100000, VALID | 0x50000n);
    rig.set('o0', 0x100000 + PAGE);
    rig.set('o1', memorySizeRegister);
    rig.run([s.wrfprs(4), s.lddToF0('o0', -4), s.lduwa('o2', 'o1', Asi.PHYSICAL)]);
    t.same([types(rig), rig.get('o2')], [[Trap.DATA_MISS], BigInt(rig.machine.memory.size)]);
  },

  '%tick counts guest time, and tells nothing of the host'(t, rig) {
    rig.run([s.rdtick('o0'), ...Array(100).fill(s.NOP), s.rdtick('o1')]);
    t.equal(rig.get('o1') - rig.get('o0'), 121n, 'a nanosecond for each nop, and 21 for the read');
  },

  'callGuest from a user delay slot with no free window takes a fault, and leaves no trace'(t, rig) {
    const { cpu, machine } = rig;
    const code = [
      [s.save('sp', -176, 'sp'), s.mov(-1, 'l0'), s.mov(-1, 'g2'), s.SETS_CODES.subcc('g0', 0, 'g0')],
      [s.ldx('g0', 'g0', 0x400), s.rdpr('pil', 'l1'), s.restore('i0', 'l1', 'o0'), s.jmpl('o7', 8, 'g0'), s.NOP],
    ].flat();
    const entry = KERNEL + ROUTINE;
    const routine = { entry, end: entry + 4 * code.length, stack: KERNEL + STACK, limit: 1000 };
    rig.write(ROUTINE, [code, PROBE_INSTRUCTION]);

    const fillWindows = Array.from({ length: 6 }, (_, n) => [s.save('sp', -176, 'sp'), s.mov(n + 1, 'l0')]);
    const probed = [s.SETS_CODES.subcc('g0', 1, 'g2'), s.branch('always', false, 3), PROBE_INSTRUCTION, s.ILLEGAL];
    rig.write(USER_CODE, [s.ldx('g0', 'g0', 0x88), fillWindows, probed, s.ta(2), PROBE_INSTRUCTION]);
    rig.handle(Trap.SOFTWARE + 2, [readMmu(0x20, 'o5'), s.DONE]);
    rig.run([s.wrpr(3, 'pil'), s.wrpr(1, 'tl'), s.set(USER_CODE, 'g1'), s.wrpr('g1', 'tnpc'), s.wrpr(0, 'tstate')]);

    const view = () => {
      const callers = [1, 2, 3, 4, 5].map((depth) => cpu.windowAddress(depth, Register.L0));
      return [registers(rig), callers, cpu.pc, cpu.npc, cpu.conditionCodes, cpu.userMode, cpu.saveTrap, machine.now];
    };
    const value = Int32Array.of(40, 7);
    rig.onProbe = () => {
      rig.onProbe = undefined;
      const [before, memory] = [view(), machine.memory.bytes.slice()];
      rig.traps = [];
      t.equal(cpu.callGuest(routine, value), true);
      t.same(types(rig), [Trap.DATA_MISS]);
      t.same(view(), before);
      t.equal(Buffer.compare(memory, machine.memory.bytes), 0);
      t.same([cpu.userMode, cpu.saveTrap, cpu.npc - cpu.pc], [true, Trap.SPILL, 8]);
      cpu.advance();
      return true;
    };
    rig.run([s.DONE]);
    t.same([...value], [43, 7]);
    t.same(types(rig), [Trap.DATA_MISS, Trap.SOFTWARE + 2]);
    t.equal(rig.get('o5'), 0x88n, "the fault address is still the program's");
  },

  'callGuest gives up on a routine that never ends'(t, rig) {
    rig.write(ROUTINE, [s.mov(9, 'o1'), s.branch('always', true, 0)]);
    const routine = { entry: KERNEL + ROUTINE, end: KERNEL + ROUTINE + 8, stack: KERNEL + STACK, limit: 100 };
    rig.onProbe = (cpu) => {
      rig.onProbe = undefined;
      t.equal(cpu.callGuest(routine, new Int32Array(2)), false);
      cpu.advance();
      return true;
    };
    rig.run([s.mov(-5, 'o1'), PROBE_INSTRUCTION, s.add('o1', 1, 'o1')]);
    t.equal(rig.get('o1'), unsigned(-4));
  },

  'an observer sees each instruction with its npc, in delay slots too, and changes nothing'(t, rig) {
    const seen = [];
    const start = KERNEL + ROUTINE;
    const instruction = ({ pc, npc }) => pc >= start && seen.push(`${(pc - start) / 4}>${(npc - start) / 4}`);
    rig.write(ROUTINE, [
      [s.call(8), s.NOP, s.SETS_CODES.subcc('g0', 0, 'g0'), s.branch('notEqual', false, -3), s.NOP],
      [s.branch('equal', false, 6), s.NOP, s.ILLEGAL],
      [s.save('g0', 0, 'g0'), s.returnTo('i7', 8), s.NOP],
      [s.jmpl('o7', 4 * 14, 'g0'), s.NOP, s.ILLEGAL, PROBE_INSTRUCTION],
    ]);
    rig.machine.observe({ instruction });
    rig.start(start);
    t.equal(rig.machine.run(rig.machine.now + 1000), 'requested');
    t.equal(seen.join(' '), '0>1 1>8 8>9 9>10 10>2 2>3 3>4 4>5 5>6 6>11 11>12 12>14 14>15');
  },
};

await eachEngine(t, async (t, engine) => {
  for (const [name, test] of Object.entries(tests)) {
    await t.test(name, async (t) => {
      const rig = await Rig.create(engine);
      t.teardown(() => rig.machine.close());
      test(t, rig);
    });
  }
});
