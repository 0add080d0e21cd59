/** Where things are in QEMU's CPUX86State, as indexes of 32-bit words. self-test.ts proves the table. */

export const enum State {
  Registers = 0,
  Rip = 128 / 4,
  /** Without the arithmetic flags and the direction flag, which the next five fields hold. */
  Flags = 136 / 4,
  FlagsSource = 152 / 4,
  FlagsOperation = 168 / 4,
  Direction = 172 / 4,
  /** QEMU's summary of the mode, for which it translates. See Mode. */
  Mode = 176 / 4,
  Cs = 208 / 4,
  Ss = 232 / 4,
  Fs = 280 / 4,
  Gs = 304 / 4,
  Tss = 352 / 4,
  Gdt = 376 / 4,
  Idt = 400 / 4,
  Cr0 = 424 / 4,
  Cr2 = 440 / 4,
  Cr3 = 448 / 4,
  Efer = 592 / 4,
  X87Top = 604 / 4,
  /** The status word, without the top of the stack, and above it the control word. */
  X87Words = 608 / 4,
  /** A byte for each register: 1 if it is empty. */
  X87Tags = 612 / 4,
  X87Registers = 624 / 4,
  /** The arithmetic's own status: its third byte holds the exceptions raised, and its fifth whether to flush to zero. */
  X87Status = 776 / 4,
  SseStatus = 808 / 4,
  Mxcsr = 816 / 4,
  Xmm = 824 / 4,
  Star = 4824 / 4,
  Lstar = 4840 / 4,
  SyscallMask = 4856 / 4,
  KernelGsBase = 4864 / 4,
  ErrorCode = 5384 / 4,
  TrapIsSoftware = 5388 / 4,
  RipAfterTrap = 5392 / 4,
}

/** Bytes from one register to the next. */
export const X87_STRIDE = 16;
export const VECTOR_STRIDE = 64;

/** Fields that come after the first host pointer, by the size of one. */
export const LATE_STATE = {
  4: { trapInFlight: 5480 / 4, end: 5548 / 4, featuresEcx: 5624 / 4 },
  8: { trapInFlight: 5496 / 4, end: 5568 / 4, featuresEcx: 5640 / 4 },
} as const;

/** The words of a segment register or a descriptor table. */
export const enum Segment {
  Selector = 0,
  Base = 2,
  Limit = 4,
  /** The high half of the descriptor. See Descriptor. */
  Attributes = 5,
}

export const enum Descriptor {
  Writable = 1 << 9,
  Code = 1 << 11,
  CodeOrData = 1 << 12,
  PrivilegeShift = 13,
  Present = 1 << 15,
  Long = 1 << 21,
}

export const enum Flag {
  Arithmetic = 0x8d5,
  Carry = 1 << 0,
  AlwaysSet = 1 << 1,
  Parity = 1 << 2,
  Adjust = 1 << 4,
  Zero = 1 << 6,
  Sign = 1 << 7,
  Trap = 1 << 8,
  Interrupt = 1 << 9,
  Direction = 1 << 10,
  Overflow = 1 << 11,
  NestedTask = 1 << 14,
  Resume = 1 << 16,
}

export const enum Mode {
  Ring = 3,
  /** Set for the one instruction after `sti`, which no interrupt may precede. */
  InterruptShadow = 1 << 3,
  Code32 = 1 << 4,
  Stack32 = 1 << 5,
  AddSegmentBase = 1 << 6,
  LongMode = 1 << 14,
  Code64 = 1 << 15,
  /** The rest are dtlab's. QEMU only keeps a translation for each value of them. See screening.ts and remedies.ts. */
  Stepping = 1 << 28,
  GuestSteps = 1 << 29,
  Inexact = 1 << 30,
}

/** The floating-point exceptions, as both MXCSR and the x87's status word have them. */
export const enum Raised {
  Invalid = 0x01,
  DivideByZero = 0x04,
  Overflow = 0x08,
  Underflow = 0x10,
  Inexact = 0x20,
}

export const enum Cr0 {
  WriteProtect = 1 << 16,
  Paging = 1 << 31,
}

export const enum Efer {
  Syscall = 1 << 0,
  LongMode = (1 << 8) | (1 << 10),
  NoExecute = 1 << 11,
}

export const enum Register {
  Rax,
  Rcx,
  Rdx,
  Rbx,
  Rsp,
  Rbp,
  Rsi,
  Rdi,
  R11 = 11,
}

/** Numbers in Unicorn's register API. */
export const enum UnicornRegister {
  Flags = 25,
  Rax = 35,
  Rip = 41,
  Cr0 = 50,
  Cr2 = 52,
  Cr3 = 53,
  Cr4 = 54,
  Fpu0 = 82,
  R15 = 113,
  Xmm0 = 122,
  Idt = 242,
  Gdt = 243,
  Tss = 245,
  FpuControl = 246,
  FpuTags = 247,
  Msr = 248,
  SseControl = 249,
  FsBase = 250,
  GsBase = 251,
}

/** The value of FlagsOperation that says that FlagsSource holds the arithmetic flags themselves. */
export const FLAGS_COMPUTED = 1;

export function writeFlags(state: Int32Array, flags: number): void {
  state[State.Flags] = (flags & ~(Flag.Arithmetic | Flag.Direction)) | Flag.AlwaysSet;
  state[State.FlagsSource] = flags & Flag.Arithmetic;
  state[State.FlagsSource + 1] = 0;
  state[State.FlagsOperation] = FLAGS_COMPUTED;
  state[State.Direction] = flags & Flag.Direction ? -1 : 1;
}

/** Switches to 64-bit code in `ring`. The register API cannot: it has no way to change the privilege level. */
export function enterRing(state: Int32Array, ring: number, codeSelector: number, stackSelector: number): void {
  const attributes = Descriptor.Present | Descriptor.CodeOrData | Descriptor.Writable;
  const privilege = ring << Descriptor.PrivilegeShift;
  loadSegment(state, State.Cs, codeSelector, attributes | privilege | Descriptor.Code | Descriptor.Long);
  loadSegment(state, State.Ss, stackSelector, attributes | privilege);
  const kept = state[State.Mode] & ~(Mode.Ring | Mode.InterruptShadow | Mode.AddSegmentBase | Mode.Inexact);
  state[State.Mode] = kept | Mode.Code32 | Mode.Stack32 | Mode.Code64 | ring;
}

function loadSegment(state: Int32Array, segment: number, selector: number, attributes: number): void {
  state[segment + Segment.Selector] = selector;
  state[segment + Segment.Base] = 0;
  state[segment + Segment.Base + 1] = 0;
  state[segment + Segment.Limit] = -1;
  state[segment + Segment.Attributes] = attributes;
}
