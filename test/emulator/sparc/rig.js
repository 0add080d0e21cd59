/** A bare SPARC machine with a small trap table, on which a test runs a few instructions at a time. */
import { Machine } from '../../../dist/emulator/machine.js';
import { PROBE_INSTRUCTION } from '../../../dist/emulator/sparc/cpu.js';
import { Trap } from '../../../dist/emulator/sparc/traps.js';
import { ENGINES } from '../engines.js';
import * as s from './assembler.js';

export const KERNEL = -0x80000000;
export const PAGE = 0x2000;
export const Pstate = { ALTERNATE: 0x1, INTERRUPTS: 0x2, PRIVILEGED: 0x4, FLOAT: 0x10, MMU: 0x400 };
export const Asi = { PHYSICAL: 0x15, IMMU: 0x50, ITLB: 0x55, IMMU_DEMAP: 0x57, DMMU: 0x58, DTLB: 0x5d };
export const LINE = 5;

const TABLE = 0x18000;
const NESTED_TABLE = TABLE + 0x4000;
const CODE = 0x20000;
const INTERRUPT_ENABLE = 0xf0002004;
const INTERRUPT_ACKNOWLEDGE = 0xf0002008;

const writeLine = (address) => [s.set(address, 'g1'), s.mov(1 << LINE, 'g2'), s.stwa('g2', 'g1', Asi.PHYSICAL)];

/** Maps low addresses to themselves. It has one entry to work with, so every change of page misses. */
const INSTRUCTION_MISS = [
  [s.mov(0x30, 'g1'), s.ldxa('g1', 'g1', Asi.IMMU)],
  [s.mov(1, 'g2'), s.sllx('g2', 63, 'g2'), s.or('g1', 'g2', 'g1')],
  [s.mov(8, 'g2'), s.stxa('g1', 'g2', Asi.ITLB), s.RETRY],
];

export async function eachEngine(t, test) {
  for (const { name, library, skip } of ENGINES) await t.test(name, { skip }, (t) => test(t, library));
}

export class Rig {
  /** Each trap delivered since the last `run` began. */
  traps = [];
  onProbe = undefined;

  static async create(engine, options = {}) {
    const kernel = { entry: KERNEL + CODE, segments: [] };
    return new Rig(
      await Machine.create({ architecture: 'sparc64', engine, memorySize: 1 << 20, seed: 1, kernel, ...options }),
    );
  }

  constructor(machine) {
    this.machine = machine;
    this.cpu = machine.cpu;
    machine.observe({ trap: (trap, cpu) => this.traps.push({ trap, pc: cpu.pc, npc: cpu.npc }) });
    machine.addTrapHandler((cpu) => {
      if (this.onProbe) return this.onProbe(cpu);
      machine.requestStop();
      return true;
    });

    // Unless a test says otherwise, a handler steps over the instruction that trapped.
    this.write(TABLE, Array(0x2000).fill(s.DONE));
    this.handle(Trap.INSTRUCTION_MISS, INSTRUCTION_MISS);
    this.handle(Trap.INTERRUPT + 14, [writeLine(INTERRUPT_ACKNOWLEDGE), s.RETRY]);
    this.run([s.set(KERNEL + TABLE, 'g1'), s.wrpr('g1', 'tba'), writeLine(INTERRUPT_ENABLE)]);
  }

  write(physical, code) {
    const words = code.flat(Infinity);
    for (const [index, word] of words.entries()) this.machine.memory.view.setInt32(physical + 4 * index, word);
    this.machine.codeChanged(physical, 4 * words.length);
  }

  handle(trap, code, { nested = false } = {}) {
    this.write((nested ? NESTED_TABLE : TABLE) + 32 * trap, code);
  }

  /** Runs `code`, up to a probe trap that is put after it. Returns why the machine stopped. */
  run(code) {
    this.write(CODE, [code, PROBE_INSTRUCTION]);
    this.start(KERNEL + CODE);
    return this.machine.run(this.machine.now + 100_000);
  }

  start(address) {
    this.cpu.pc = address;
    this.cpu.npc = address + 4;
    this.traps = [];
  }

  get(name) {
    const halves = new Int32Array(2);
    this.cpu.readRegister(s.register(name), halves, 0);
    return new BigUint64Array(halves.buffer)[0];
  }

  set(name, value) {
    const [low, high] = new Int32Array(BigUint64Array.of(BigInt(value)).buffer);
    this.cpu.writeRegister(s.register(name), low, high);
  }
}
