/** Proves state.ts against this build of Unicorn. Nothing is written through the table until its part is proved. */
import { type Engine, unknownLayout } from '../engine/engine.js';
import {
  FLAGS_COMPUTED,
  Flag,
  LATE_STATE,
  Mode,
  Register,
  Segment,
  State,
  UnicornRegister,
  VECTOR_STRIDE,
  X87_STRIDE,
} from './state.js';
import { Vector } from './traps.js';

const MARK = 0x1234_5000;
/** The one bit of cpuid's ecx that comes from cr4, not from the features. */
const OSXSAVE = 1 << 27;

/** As MXCSR says it, and as the engine's arithmetic does. */
const SSE_TOWARD_ZERO = [0x6000, 3];

const X87_TOWARD_ZERO = 0xf7f;

const PLAIN_REGISTERS = [
  ['rax', UnicornRegister.Rax, State.Registers],
  ['r15', UnicornRegister.R15, State.Registers + 30],
  ['cr2', UnicornRegister.Cr2, State.Cr2],
  ['cr3', UnicornRegister.Cr3, State.Cr3],
  ['xmm15', UnicornRegister.Xmm0 + 15, State.Xmm + (15 * VECTOR_STRIDE) / 4],
  ['the last x87 register', UnicornRegister.Fpu0 + 7, State.X87Registers + (7 * X87_STRIDE) / 4],
  ['the fs base', UnicornRegister.FsBase, State.Fs + Segment.Base],
  ['the gs base', UnicornRegister.GsBase, State.Gs + Segment.Base],
] as const;

const TABLES = [
  ['the GDT', UnicornRegister.Gdt, State.Gdt],
  ['the IDT', UnicornRegister.Idt, State.Idt],
  ['the TSS', UnicornRegister.Tss, State.Tss],
] as const;

const MODEL_REGISTERS = [
  ['star', 0xc0000081, State.Star],
  ['lstar', 0xc0000082, State.Lstar],
  ['fmask', 0xc0000084, State.SyscallMask],
  ['the kernel gs base', 0xc0000102, State.KernelGsBase],
] as const;

const CODE_ADDRESS = 0x8000;
/**
 * int $0x21; mov $1, %al; cpuid; mov $0x78, %ax; jmp .+2; mov %eax, %ds. There is no GDT, so the selector is refused.
 * The jump is there because the engine reports no translation until one block has run to its end.
 */
const CODE = [0xcd, 0x21, 0xb0, 0x01, 0x0f, 0xa2, 0x66, 0xb8, 0x78, 0x00, 0xeb, 0x00, 0x8e, 0xd8];

export function selfTest(engine: Engine): void {
  const { state } = engine;
  const late = LATE_STATE[engine.pointerSize];
  const expect = (what: string, holds: boolean) => {
    if (!holds) throw unknownLayout(engine, `${what} is not where it should be`);
  };
  const roundTrip = (what: string, register: number, value: (mark: number) => number[], word: number) => {
    for (const mark of [MARK, 0]) {
      engine.writeRegister(register, Int32Array.from(value(mark)));
      expect(what, state[word] === mark);
    }
  };

  for (const [name, register, word] of PLAIN_REGISTERS) roundTrip(name, register, (mark) => [mark], word);
  for (const [name, register, word] of TABLES) roundTrip(name, register, (mark) => [0, 0, mark], word + Segment.Base);
  for (const [name, number, word] of MODEL_REGISTERS) {
    roundTrip(name, UnicornRegister.Msr, (mark) => [number, 0, mark], word);
  }
  // Rounding toward zero shows in the status too, in the byte before the exceptions.
  for (const [control, rounding] of [SSE_TOWARD_ZERO, [0, 0]]) {
    engine.writeRegister(UnicornRegister.SseControl, Int32Array.of(control));
    expect('mxcsr', state[State.Mxcsr] === control && ((state[State.SseStatus] >> 8) & 0xff) === rounding);
  }
  engine.writeRegister(UnicornRegister.FpuControl, Int32Array.of(X87_TOWARD_ZERO));
  expect('the x87 control word', state[State.X87Words] >>> 16 === X87_TOWARD_ZERO);
  expect("the x87's rounding", ((state[State.X87Status] >> 8) & 0xff) === SSE_TOWARD_ZERO[1]);
  expect('cr0', state[State.Cr0] === 0x11);
  expect('efer', state[State.Efer] === 0x500);
  expect('the mode', (state[State.Mode] & (Mode.Code64 | Mode.LongMode | Mode.Ring)) === (Mode.Code64 | Mode.LongMode));

  engine.writeRegister(UnicornRegister.Flags, Int32Array.of(Flag.Arithmetic | Flag.Direction | Flag.Interrupt));
  expect('rflags', (state[State.Flags] & Flag.Interrupt) !== 0 && state[State.Direction] === -1);
  expect('rflags', state[State.FlagsSource] === Flag.Arithmetic && state[State.FlagsOperation] === FLAGS_COMPUTED);

  let trap = -1;
  engine.hookTraps((number) => {
    trap = number;
    engine.stop();
  });
  engine.ram.set(CODE, CODE_ADDRESS);
  state[State.Rip] = CODE_ADDRESS;
  engine.run();
  expect('rip', trap === 0x21 && state[State.Rip] === CODE_ADDRESS);
  expect('the kind of trap', state[State.TrapIsSoftware] === 1 && state[State.RipAfterTrap] === CODE_ADDRESS + 2);

  state[State.Rip] = CODE_ADDRESS + 2;
  engine.run();
  expect('the error code', trap === Vector.GeneralProtection && state[State.ErrorCode] === 0x78);
  expect('the trap in flight', state[late.trapInFlight] === Vector.GeneralProtection);
  state[late.trapInFlight] = -1;
  const ecx = state[State.Registers + 2 * Register.Rcx];
  expect('the set of features', ecx !== 0 && (state[late.featuresEcx] | OSXSAVE) === (ecx | OSXSAVE));
  state.fill(0, State.Registers, State.Rip);
}
