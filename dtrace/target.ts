/**
 * How DTrace reaches a guest. Nothing under dtrace/ knows more about one than this file says.
 *
 * Probe context uses no BigInt. A 64-bit value travels as two slots of an Int32Array, low half first: `out[at]` and
 * `out[at + 1]`.
 */

/** A 64-bit address read as a signed number. It is exact within ±2^53, and no guest maps anything outside that. */
export type Address = number;

/** What the compiler and the consumer may ask. None of it is called in probe context. */
export interface Target {
  readonly byteOrder: 'little' | 'big';
  /** The constants that index `uregs[]`: R_PC, R_SP, R_R0 and the like, and each register's own name. */
  readonly registers: Readonly<Record<string, number>>;
  /** The kernel's module name, in probe descriptions and in stack frames. */
  readonly kernelModule: string;
  readonly types: KernelTypes;
  readonly cpus: readonly ProbeContext[];
  /** The CPU that is running, or that ran last. BEGIN and END fire there. */
  readonly context: ProbeContext;

  kernelSymbol(name: string): GuestSymbol | undefined;
  kernelSymbolAt(address: Address): GuestSymbol | undefined;
  /** `program` is what `ProbeContext.program` gave, so symbols still resolve after the process has gone. */
  userSymbolAt(program: number, address: Address): GuestSymbol | undefined;
  userModuleAt?(program: number, address: Address): string | undefined;
  /** The source of a frame of a user's stack or, without `program`, of the kernel's. A caller's is that of its call. */
  lineOfFrame?(
    program: number | undefined,
    pc: Address,
    mayBeCaller: boolean,
  ): { readonly file: string; readonly line: number } | undefined;
  /** Those of each module of a process that has any, the program first. An empty `module` means all. */
  programTypes?(pid: number, module: string): Iterable<KernelTypes>;
  /** A C++ or Rust name as it was written, and any other as it is. */
  demangle?(name: string): string;
  /** The uid of a process, or undefined if there is no such process. */
  userOf(pid: number): number | undefined;
  /** Guest time, in nanoseconds since reset. */
  now(): number;
  /** Each CPU has its own time. This stalls each until it is as far as the furthest. No CPU may be in a firing. */
  synchronize(): void;
  /** Calls `action` once in each period of guest time, whatever the CPUs are in, until the result is called. */
  every(period: number, action: () => void): () => void;
}

export interface GuestSymbol {
  readonly module: string;
  readonly name: string;
  readonly address: Address;
  readonly size: number;
}

/**
 * The kernel's C types. An image's type table has this shape; a number is an index into `types`, and 0 is void.
 * D's lock queries find their members here: see runtime/lock-layout.ts.
 */
export interface KernelTypes {
  readonly types: readonly KernelType[];
  readonly symbols: Readonly<Record<string, number>>;
}

export type KernelType =
  | { kind: 'void' }
  | { kind: 'integer'; name: string; size: number; signed: boolean }
  | { kind: 'float'; name: string; size: number }
  | { kind: 'pointer'; to: number }
  | { kind: 'array'; of: number; length: number }
  | { kind: 'struct' | 'union'; name: string; size: number; members?: KernelMember[] }
  | { kind: 'enum'; name: string; size: number; values: Record<string, number> }
  | { kind: 'typedef'; name: string; to: number }
  | { kind: 'qualified'; qualifier: 'const' | 'volatile' | 'restrict'; to: number }
  | { kind: 'function'; returns: number; parameters: number[]; variadic: boolean };

export interface KernelMember {
  name: string;
  type: number;
  bitOffset: number;
  bitSize?: number;
}

/**
 * DIF sees its scratch memory, strings and variables at addresses whose high half is this. A kernel maps nothing there.
 */
export const TRACING_SPACE_HIGH = 0xffffd7ac | 0;

/** One CPU, as probe context sees it. Nothing here calls into the kernel at large, takes a lock or blocks. */
export interface ProbeContext {
  readonly cpu: number;

  /** Rule 4. Returns what `restoreInterrupts` needs. */
  maskInterrupts(): number;
  restoreInterrupts(saved: number): void;

  /** Rule 7: whether any of these bytes is device memory. */
  isDevice(low: number, high: number, size: number): boolean;
  /** Whether the address lies in the user's half of the address space. */
  isUser(low: number, high: number): boolean;
  /** Rule 8: sets or clears the per-CPU flag that the kernel's fault handler tests. */
  setNoFault(on: boolean): void;
  /**
   * Loads 1, 2, 4 or 8 bytes, zero-extended, and checks nothing. If the guest's fault handler recorded a fault,
   * `out` gets the bad address and the result is false.
   */
  load(low: number, high: number, size: number, out: Int32Array, at: number): boolean;
  /** Stores a byte to user memory, for `copyout`. Returns false if the guest's fault handler recorded a fault. */
  storeUser(low: number, high: number, byte: number): boolean;

  /** The address of the running thread's `struct thread`. Even an idle CPU has one. */
  thread(): Address;
  /** A 32-bit key for `self->` variables, which no other thread has or will have. */
  threadKey(): number;
  pid(): number;
  ppid(): number;
  tid(): number;
  uid(): number;
  gid(): number;
  /** The uid, or -1 in a thread of the kernel's own, which is nobody's. */
  owner(): number;
  /** Whether these bytes are among the kernel's notes on the running thread and its process. */
  describesProcess(low: number, high: number, size: number): boolean;
  /** The error of the thread's latest system call. */
  errno(): number;
  /** Copies the process's name to `out`, without a terminator, and returns its length. */
  execname(out: Uint8Array, at: number, limit: number): number;
  /** A 32-bit number for the program and libraries that the process has, for `Target.userSymbolAt`; 0 if it has none. */
  program(): number;
  /** Whether the process is `pid` or descends from it. */
  progenyOf(pid: number): boolean;
  /** The interrupt level at which the probe fired, given what `maskInterrupts` returned. */
  ipl(saved: number): number;

  /** Nanoseconds of guest time: since reset, and on this thread less the cost of tracing. */
  timestamp(): number;
  vtimestamp(): number;
  /** Rule 11: a count that changes for as long as the CPU has time to spare; undefined if its kernel keeps none. */
  heartbeats(): number | undefined;
  /** The time of day at reset, in seconds since 1970. */
  readonly epoch: number;
  /** The next 32 bits of a seeded sequence. */
  random(): number;

  /** Destructive actions. Each leaves a note that the kernel acts on once it is safe. */
  raise(signal: number): void;
  stop(): void;
  panic(probe: string): void;
  breakpoint(probe: string): void;
  /** Passes guest time with interrupts still masked. */
  chill(nanoseconds: number): void;
  /**
   * The CPUs take turns, so a firing would be one atomic step, as it never is on real hardware. Where `givesWay` is set,
   * the runtime calls `giveWay` between any two DIF instructions, and other CPUs may run and fire before it returns.
   */
  readonly givesWay: boolean;
  giveWay(): void;
  /** Asks for the consumers to be run soon, without waiting for their next switch: `exit()` calls it. */
  wakeConsumers(): void;
}

/** One firing of a probe, as its provider describes it. A provider reuses the object. */
export interface Firing {
  /** Returns false, with the bad address in `out`, if fetching the argument faulted. */
  argument(index: number, out: Int32Array, at: number): boolean;
  /** After `argument` has failed: whether that is because the provider cannot tell where the argument is. */
  isUnreadable?(index: number): boolean;
  /** `uregs[register]`. Returns false if the thread has no user state, or there is no such register. */
  userRegister(register: number, out: Int32Array, at: number): boolean;
  /** Whether `kernelStack` leaves out the function that the probe is in, as it does at fbt's and syscall's probes. */
  readonly omitsOwnFrame?: boolean;
  /** Each fills `out` with up to `limit` program counters, innermost first, and returns how many there are. */
  kernelStack(out: Float64Array, limit: number): number;
  userStack(out: Float64Array, limit: number): number;
}
