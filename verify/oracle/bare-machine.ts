/**
 * A machine with no kernel, on which one instruction can be run from a chosen state, thousands of times a second.
 *
 *   code   | trap trap ... INSTRUCTION ... trap trap |         far away, room for its copy
 *   data   | privileged | writable | writable | read-only |    across 2^32, and out of order in RAM
 *
 * Nothing else is mapped. So whatever the instruction does, a trap follows at once: at the next instruction, at a
 * branch's target or at its own fault, which names the address. The run ends there, before the trap is delivered.
 */
import type { Address, Architecture, TrapHandler } from '../../emulator/cpu.js';
import type { Engine, EngineLibrary } from '../../emulator/engine/engine.js';
import { Machine } from '../../emulator/machine.js';
import { Random } from '../random.js';
import type { Isa, Mapping, Values } from './isa.js';
import { sparc } from './sparc.js';
import { x86 } from './x86.js';

const ISAS: Readonly<Record<Architecture, Isa>> = { x86_64: x86, sparc64: sparc };

export const STATES = 64;

/** Places in RAM. */
const MEMORY = 16 * 2 ** 20;
const DATA = 0x40000;
const CODE = 0x100000;
const CODE_SIZE = 0x4000;
export const SITE = CODE + CODE_SIZE / 2 - 0x40;
export const ROOM = 0xf00000;
export const ROOM_SIZE = 0x40;

/** What leads from a place in RAM to its address. A program's code lies across a multiple of 2^32. */
const OFFSETS = { kernel: -(2 ** 31), user: 7 * 2 ** 32 - CODE - CODE_SIZE / 2 };
export type Mode = keyof typeof OFFSETS;
export const addressOf = (mode: Mode, physical: number): Address => OFFSETS[mode] + physical;

/** How far from the instruction the rest of its function is taken to lie. */
export const COLD_PART = 0x1234000;

const MIDDLE = 2 ** 32;
const POWERS = [0n, 7n, 8n, 15n, 16n, 31n, 32n, 47n, 53n, 63n, 64n];
/** In nanoseconds. A string instruction needs the most. */
const TIME_LIMIT = 200_000;

/** Thrown through the engine, to end a run at its first trap. */
const TRAPPED = new Error('the instruction has run');

/** The machine at the end of a run. */
export interface Ending {
  /** Undefined if none came. */
  trap: number | undefined;
  readonly registers: Int32Array;
  readonly state: Int32Array;
  readonly data: Uint8Array;
}

export class BareMachine {
  readonly isa: Isa;
  /** Is offered each probe trap. */
  onProbeTrap: TrapHandler | undefined;

  private readonly state: Int32Array;
  private readonly data: Uint8Array;
  private readonly firstData: Uint8Array;
  private readonly starts: Record<Mode, Int32Array[]>;
  private ending: Ending | undefined;

  static async create(library: EngineLibrary, architecture: Architecture, seed: number): Promise<BareMachine> {
    const engine = await library.create(architecture, MEMORY);
    const machine = await Machine.create({
      architecture,
      engine: { name: library.name, create: async () => engine },
      memorySize: MEMORY,
      seed,
      kernel: { entry: 0, segments: [] },
    });
    return new BareMachine(machine, engine, new Random(seed, 'oracle'));
  }

  private constructor(
    readonly machine: Machine,
    engine: Engine,
    random: Random,
  ) {
    const { cpu, memory } = machine;
    const isa = ISAS[cpu.architecture];
    this.isa = isa;
    this.state = engine.state.subarray(0, isa.stateWords(engine));
    this.data = memory.bytes.subarray(DATA, DATA + 4 * cpu.pageSize);
    isa.map(machine, engine, mappings(cpu.pageSize), addressOf('kernel', CODE));
    this.clear(CODE, CODE_SIZE);
    this.clear(ROOM, cpu.pageSize);

    const inData = valuesFor('kernel', random, cpu.pageSize);
    const inProgram = valuesFor('user', random, cpu.pageSize);
    for (let at = DATA; at < DATA + this.data.length; at += 8) {
      const word = random.pick([inData.target, inProgram.target, inData.boundary])();
      memory.view.setBigUint64(at, BigInt.asUintN(64, word), cpu.byteOrder === 'little');
    }
    this.firstData = this.data.slice();

    const atReset = this.state.slice();
    const startsOf = (mode: Mode, values: Values) =>
      Array.from({ length: STATES }, (_, number) => {
        this.state.set(atReset);
        isa.arrange(machine, engine, { number, pc: addressOf(mode, SITE), user: mode === 'user', random, values });
        return this.state.slice();
      });
    this.starts = { kernel: startsOf('kernel', inData), user: startsOf('user', inProgram) };

    machine.addTrapHandler((trapped) => this.onProbeTrap?.(trapped) ?? false);
    machine.observe({
      trap: (trap) => {
        this.note(trap);
        throw TRAPPED;
      },
    });
  }

  newEnding(): Ending {
    const registers = new Int32Array(2 * this.machine.cpu.registerNames.length);
    return { trap: undefined, registers, state: this.state.slice(), data: this.data.slice() };
  }

  /** Fills a place in RAM with traps. */
  clear(physical: number, size: number): void {
    const { trap } = this.isa;
    for (let at = 0; at < size; at++) this.machine.memory.bytes[physical + at] = trap[at % trap.length];
    this.machine.codeChanged(physical, size);
  }

  /** Runs whatever is at SITE, from the state of this number. */
  run(mode: Mode, number: number, ending: Ending): void {
    const { machine } = this;
    this.state.set(this.starts[mode][number]);
    this.ending = ending;
    try {
      machine.run(machine.now + TIME_LIMIT);
      this.note(undefined);
    } catch (error) {
      if (error !== TRAPPED) throw error;
    } finally {
      this.data.set(this.firstData);
    }
  }

  startsInDelaySlot(mode: Mode, number: number): boolean {
    return this.isa.inDelaySlot(this.starts[mode][number]);
  }

  /** The address of a byte of `Ending.data`. */
  dataAddress(offset: number): Address {
    const { pageSize } = this.machine.cpu;
    const page = mappings(pageSize).find(({ physical }) => physical === DATA + offset - (offset % pageSize)) as Mapping;
    return page.address + (offset % pageSize);
  }

  private note(trap: number | undefined): void {
    const { cpu } = this.machine;
    const ending = this.ending as Ending;
    ending.trap = trap;
    for (let at = 0; at < ending.registers.length; at += 2) cpu.readRegister(at >> 1, ending.registers, at);
    ending.state.set(this.state);
    ending.data.set(this.data);
    this.isa.settle(this.machine, ending.state);
  }
}

function mappings(pageSize: number): Mapping[] {
  const code = [ROOM, ...Array.from({ length: CODE_SIZE / pageSize }, (_, page) => CODE + page * pageSize)];
  return [
    { address: MIDDLE - 2 * pageSize, physical: DATA + 3 * pageSize, use: 'privileged data' },
    { address: MIDDLE - pageSize, physical: DATA + 2 * pageSize, use: 'data' },
    { address: MIDDLE, physical: DATA, use: 'data' },
    { address: MIDDLE + pageSize, physical: DATA + pageSize, use: 'constants' },
    ...Object.values(OFFSETS).flatMap((offset) =>
      code.map((physical): Mapping => ({ address: offset + physical, physical, use: 'code' })),
    ),
  ];
}

function valuesFor(mode: Mode, random: Random, pageSize: number): Values {
  return {
    pointer(aligned) {
      if (aligned) return BigInt(MIDDLE + 8 * (random.below(64) - 32));
      return BigInt(MIDDLE + random.pick([0, 0, 0, -1, 1, 2]) * pageSize + random.below(17) - 8);
    },
    // None is mapped, so that no instruction reads its own patch. Half are in its function's cold part.
    target: () =>
      BigInt(addressOf(mode, SITE) + COLD_PART + random.pick([-0x400, -0x30, 0x20, 0x800]) + 4 * random.below(4)),
    boundary: () =>
      (2n ** random.pick(POWERS) + BigInt(random.pick([-4, -1, 0, 0, 1, 4]))) * (random.oneIn(4) ? -1n : 1n),
  };
}
