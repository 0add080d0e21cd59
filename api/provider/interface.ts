/**
 * What a provider written outside the package sees. docs/writing-providers.md is the guide.
 *
 * Addresses and the contents of registers are unsigned bigints, as they are in a trace's events.
 */
import type { Architecture } from '../../images/architecture.js';

export interface Provider {
  /** The first part of its probes' names. It must not end in a digit, since that would read as a pid. */
  readonly name: string;
  /** Called once for each machine, when a script first asks for probes that could be this provider's. */
  probes?(kernel: Kernel): Iterable<ProbeDefinition>;
  /**
   * Probes in a process, whose provider is `name` followed by the pid. Called once for each file that a process runs,
   * its program or a library, when a script first asks for probes that could be in it.
   */
  programProbes?(program: Program): Iterable<ProbeDefinition>;
  /** D declarations that every script may use: types, translators and inlines. */
  readonly translators?: string;
}

/** The probe PROVIDER:kernel:FUNCTION:NAME, or in a process PROVIDER123:MODULE:FUNCTION:NAME. */
export interface ProbeDefinition {
  readonly function?: string;
  readonly name: string;
  /** The D type of each element of `args[]`, such as "struct proc *". */
  readonly types?: readonly (string | TranslatedType)[];
  /** If this is given, the probe is not published, and `dtrace -l -v` prints it as the reason. */
  readonly withheld?: string;
  /**
   * Called when the probe gets its first enabling. Returns what undoes it, which is called when it loses its last.
   * `fire` runs the probe's clauses with these as arg0, arg1 and so on. It may be called only from a hook.
   */
  enable(fire: (...args: (bigint | number)[]) => void): () => void;
}

/** An element of `args[]` that scripts see through a translator: the provider's own, or one of dtlab's. */
export interface TranslatedType {
  /** The type of what `fire` is given. */
  readonly native: string;
  readonly translated: string;
  /** Which of `fire`'s arguments that is; by default, the one in the same position. */
  readonly from?: number;
}

export interface KernelSymbol {
  readonly name: string;
  readonly address: bigint;
  readonly size: number;
}

/** What the kernel and a program have in common. */
export interface Text {
  readonly arch: Architecture;

  symbol(name: string): KernelSymbol | undefined;
  /** By address, each under one name. */
  functions(): KernelSymbol[];

  /** A copy of the image's bytes, so without any probe's patch. Throws if the image does not hold them all. */
  text(address: bigint, length: number): Uint8Array;
  /** The instructions that may be hooked, of the function that holds this address. */
  instructions(address: bigint): bigint[];
  /** Why there may be no hook at this address, by safety rules 1 and 2, if there is a reason. */
  whyUnsafe(address: bigint): string | undefined;
  /**
   * Calls `handler` whenever the instruction is about to run, and returns what takes the hook away again. Any number of
   * hooks and providers may share an instruction. Throws if `whyUnsafe` gives a reason.
   */
  hook(address: bigint, handler: (cpu: Processor) => void): () => void;
}

/**
 * A file that a process runs: its program, or a library. Its addresses are the same wherever it is loaded, and even
 * before it is. In the program itself they are also the process's.
 */
export interface Program extends Text {
  readonly pid: number;
  readonly path: string;
  /** Where one of the file's addresses is in the process, for `Processor.load`. Only from one of this file's hooks. */
  locate(address: bigint): bigint;
}

export interface Kernel extends Text {
  /** `offsetOf('cpu', 'dtrace.flags')`. These three throw if the kernel has no such thing. */
  offsetOf(struct: string, member: string): number;
  sizeOf(struct: string): number;
  constant(enumerator: string): number;

  /** For a provider that answers for its own safety. `dtlab verify` finds out whether it was right to. */
  readonly unchecked: {
    /** `hook`, without asking `whyUnsafe`. */
    hook(address: bigint, handler: (cpu: Processor) => void): () => void;
    /** Changes the kernel's text or data. */
    write(address: bigint, bytes: Uint8Array): void;
    /** Only from a hook. */
    setRegister(name: string, value: bigint): void;
  };
}

/** The processor, stopped at a hook. It can be used only until the handler returns. */
export interface Processor {
  readonly pc: bigint;
  /** "rax" to "r15", or "g0" to "i7". */
  register(name: string): bigint;
  /** From 0, by the calling convention. It means something only at a function's first instruction. */
  argument(index: number): bigint | undefined;
  /** Loads 1, 2, 4 or 8 bytes, by safety rules 6 to 8. Gives undefined where a D program would get an error. */
  load(address: bigint, size: number): bigint | undefined;
}
