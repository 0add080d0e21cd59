/** One real firing, told step by step. It is plain data: the terminal prints it, and the classroom's page shows it. */

export interface Story {
  readonly architecture: string;
  /** provider:module:function:name. */
  readonly probe: string;
  /** The process that was on the CPU. */
  readonly pid: number;
  readonly execname: string;
  /** Which one, if there are several. */
  readonly cpu?: number;
  readonly listings: readonly Listing[];
  readonly steps: readonly Step[];
  readonly guestDied: boolean;
}

/** Machine code, or a DIF object. */
export interface Listing {
  readonly title: string;
  /** The D that a DIF object was compiled from. */
  readonly source?: string;
  readonly lines: readonly Line[];
}

export interface Line {
  /** An offset in the function, or the number of a DIF instruction. */
  readonly label: string;
  readonly bytes: string;
  readonly text: string;
  /** What is in memory now, where that is not what the file has. */
  readonly patch?: { readonly bytes: string; readonly text: string };
  /** The start and the end, in the listing's `source`, of the expression that the instruction belongs to. */
  readonly span?: readonly [start: number, end: number];
  /** The C that it was compiled from. */
  readonly source?: { readonly file: string; readonly line: number };
}

export type Chapter =
  'patch' | 'trap' | 'mask' | 'dif' | 'guest' | 'record' | 'unmask' | 'displaced' | 'return' | 'death';

export interface Step {
  readonly chapter: Chapter;
  readonly title: string;
  /** A few sentences. Most single instructions have none. */
  readonly text?: string;
  /** For a DIF instruction: what that kind of instruction does. */
  readonly meaning?: string;
  /** The line that the step is about, as indexes into the story's listings. */
  readonly at?: Place;
  /** Whether the step is the running of that one instruction. */
  readonly runs?: boolean;
  /** As the step leaves them. */
  readonly registers?: readonly Register[];
  readonly cpu: CpuState;
  readonly record?: readonly RecordField[];
  /** Whether something has gone wrong here: a fault, a drop, or the lack of a safeguard. */
  readonly trouble?: boolean;
}

export interface Place {
  readonly listing: number;
  readonly line: number;
}

export interface Register {
  readonly name: string;
  readonly value: string;
  /** Whether this step wrote it. */
  readonly changed: boolean;
}

/** Read from the guest's processor and from its kernel's memory, at that moment. */
export interface CpuState {
  readonly userMode: boolean;
  readonly interruptsMasked: boolean;
  /** In the processor's own terms: "IF=0", or "PIL=15". */
  readonly interruptMask: string;
  /** The two bits of the kernel's per-CPU `dtrace.flags`. */
  readonly noFault: boolean;
  readonly badAddress: boolean;
}

export interface RecordField {
  readonly offset: number;
  readonly bytes: string;
  readonly name: string;
  readonly value: string;
}
