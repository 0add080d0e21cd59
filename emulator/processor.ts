/** What the machine and a processor see of each other. x86/ and sparc/ each implement ProcessorModel. */
import type { Address, Cpu, GuestRoutine } from './cpu.js';
import type { Engine, EngineExit } from './engine/engine.js';
import type { Memory } from './memory.js';
import type { Screen } from './screen.js';

export interface ProcessorModel extends Cpu {
  readonly interruptGate: InterruptGate;

  /**
   * Proves the table of offsets into `engine.state`, or throws `unknownLayout(...)`. It is called once, before the
   * machine hooks traps, and may run the engine on the first 64 KiB of RAM, which the machine clears afterwards.
   */
  selfTest(): void;
  reset(entry: Address): void;
  /** Where a CPU that is as `reset` left it is to start instead. */
  jump(entry: Address): void;

  /** The part of `engine.state` that each CPU has its own of. The machine swaps it between turns. */
  readonly ownState: Int32Array;
  /** Whether a CPU with that `ownState` is sure to map every address as the live one does. */
  translatesAs(other: Int32Array): boolean;

  /** `engine.run()`, with whatever the state needs before and after. */
  run(): EngineExit;

  /**
   * The engine's trap hook. It tells `board.trapped` where the trap was. Then it offers a probe trap
   * to `board.offerProbeTrap`, and delivers to the guest whatever is left.
   */
  handleTrap(trap: number): void;

  /** Every register that a program has, in gdb's order and the guest's byte order. */
  registerImage(): Uint8Array[];

  /** Puts right what the engine's instruction hook has disturbed, before an observer sees the processor. */
  beforeObserving?(): void;
  /** Whether the engine is going through an instruction again after its screen's trap. An observer has seen it. */
  readonly repeatsInstruction?: boolean;

  /**
   * Called before the engine translates the instruction whose address has these halves. If the engine would abort on it
   * or get it wrong, this covers it, through `screen`.
   */
  screen(low: number, high: number, startsBlock: boolean, screen: Screen): void;

  /** Trap entry for the interrupt controller. It is called between runs, and only while `interruptGate` is open. */
  takeInterrupt(): void;

  /**
   * Calls `action` while instruction fetches bypass the MMU and drop the address bits from 44 up, and then puts the
   * state back as it was. The engine needs that in order to drop translations by physical address.
   */
  withoutMmu(action: () => void): void;
}

/**
 * When the processor accepts an interrupt, in a form that the block hook can test by itself:
 * `(state[enableWord] & enableMask) !== 0 && (state[levelWord] & levelMask) < levelLimit`.
 */
export interface InterruptGate {
  readonly enableWord: number;
  readonly enableMask: number;
  readonly levelWord: number;
  readonly levelMask: number;
  readonly levelLimit: number;
  /** Whether it waits for the next jump or trap, because engines differ in where they end a block before that. */
  readonly atJumpsOnly: boolean;
}

/** An illegal instruction that a program has run into. */
export interface RefusedInstruction {
  readonly pc: Address;
  /** They may go on past its end. */
  readonly bytes: Uint8Array;
}

export interface Board {
  readonly engine: Engine;
  readonly memory: Memory;
  /** Guest time in nanoseconds. */
  readonly now: number;

  /** The low 32 bits (signed) of the address just past the block entered last. */
  readonly blockEnd: number;

  /** Settles the clock for a block that was left early, by a trap at the pc with these low 32 bits. */
  trapped(pcLow: number): void;
  /**
   * In place of `trapped`, for a trap that the guest is not to notice: the stretch goes on from the address with these
   * low 32 bits, and the instruction took `cost` nanoseconds more than its bytes.
   */
  resumed(pcLow: number, cost: number): void;
  /** Lets a whole number of nanoseconds pass. */
  charge(nanoseconds: number): void;
  /** Returns whether the trap is dealt with: a handler owned it, or it ended the routine that `runRoutine` runs. */
  offerProbeTrap(): boolean;
  /** Called at the start of every trap entry, interrupts included, while the state is still that of the trap. */
  delivering(trap: number): void;
  /** Called before the trap for it is delivered. */
  refused(instruction: RefusedInstruction): void;
  /** Stops the machine for good: a triple fault, RED state. The reason completes "the processor halted: ". */
  halt(reason: string): void;

  /** Drops the translations made from a range of RAM, by the guest's next jump. */
  codeChanged(physical: number, length: number): void;

  /** The part of `callGuest` between setting up the registers and putting them back. */
  runRoutine(routine: GuestRoutine): boolean;
}
