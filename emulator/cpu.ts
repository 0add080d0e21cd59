/**
 * What the rest of dtlab sees of a processor. x86/ and sparc/ each implement it on top of an engine.
 *
 * Traps are frequent, so nothing on their path uses BigInt. A 64-bit value travels as two slots of an Int32Array,
 * low half first. An address travels as an Address.
 */

export type Architecture = 'x86_64' | 'sparc64';

/**
 * A 64-bit virtual address, read as a signed number: 0xffffffff80000000 is -0x80000000. A double holds it exactly
 * within ±2^53, and no guest maps anything outside that range.
 */
export type Address = number;

/** The result of a translation for which the hardware would trap. */
export const UNMAPPED = -1;

export interface Cpu {
  readonly architecture: Architecture;
  readonly byteOrder: 'little' | 'big';
  readonly pageSize: number;

  /**
   * The integer registers, in the order in which instructions number them: rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi and
   * r8 to r15; or g0 to g7, o0 to o7, l0 to l7 and i0 to i7 of the current window.
   */
  readonly registerNames: readonly string[];

  /** Where execution goes on. In a trap handler it starts as the address of the instruction that trapped. */
  pc: Address;
  readonly userMode: boolean;
  readonly interruptsMasked: boolean;
  /** The state that decides it, for people: "IF=1", "PIL=15". */
  readonly interruptMask: string;

  readRegister(register: number, out: Int32Array, at: number): void;
  writeRegister(register: number, low: number, high: number): void;
  /** A register that holds an address, or any other value within ±2^53. */
  address(register: number): Address;
  setAddress(register: number, value: Address): void;

  /** Masks interrupts in the processor's own state (IF, PIL). Returns what `restoreInterrupts` needs. */
  maskInterrupts(): number;
  restoreInterrupts(saved: number): void;

  /**
   * The physical address that a privileged load from `address` would reach without trapping, from the x86 page tables
   * or the SPARC data TLB, or UNMAPPED. It has no side effect.
   */
  translate(address: Address): number;

  /** Carries out trap entry through the guest's own trap table, as the hardware would for a trap at `pc`. */
  deliverTrap(trap: number): void;

  /**
   * Runs guest code from inside a trap handler, privileged, with the interrupt mask as it stands, until that code
   * reaches a probe trap at `routine.end`. It may itself take traps. It is charged no guest time. Afterwards the
   * processor's state is as it was before, but for entries that the guest loaded into a TLB.
   *
   * `value` holds the first argument of the C calling convention on the way in, and the result on the way out.
   * Returns false if the routine never got to its end: the guest halted or ran past `routine.limit`.
   */
  callGuest(routine: GuestRoutine, value: Int32Array): boolean;
}

export interface GuestRoutine {
  readonly entry: Address;
  readonly end: Address;
  /** The top of a stack that belongs to the routine alone. */
  readonly stack: Address;
  /** The most guest code that it may execute, in nanoseconds of guest time. */
  readonly limit: number;
  /** Whether, under chaos, other CPUs may run before it has ended. */
  readonly givesWay?: boolean;
}

/**
 * Offered each probe trap (x86 `int3`; a reserved `ta` number on SPARC) before the guest is, with `cpu.pc` at the
 * trapping instruction. A handler that owns the trap leaves the processor ready to go on, and returns true.
 */
export type TrapHandler = (cpu: Cpu) => boolean;
