/**
 * Registers and stacks on SPARC V9. Each frame has a register window, whose %i7 is the address of the call that made
 * the frame and whose %fp is the caller's %sp. A window is in one of three places:
 *
 *   the register file    the newest few, while the code is running
 *   a trapframe          the same few, once a program has trapped into the kernel
 *   the stack            all older ones, at the frame's own %sp + 2047
 */
import { writeAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import { Register, type SparcCpu, STACK_BIAS } from '../../emulator/sparc/cpu.js';
import { type Frames, type FramesParts, inSameHalf, LIVE_REGISTERS } from './frames.js';
import type { Text } from './module.js';
import { remembered } from './remembered.js';
import { callsForOwnAddress, hasOwnWindow } from './sparc-windows.js';

/** In `uregs[]`, after the 32 integer registers. */
const [CCR, PC, NPC, Y, ASI, FPRS] = [32, 33, 34, 35, 36, 37];
const STATE_REGISTERS = ['conditionCodes', 'pc', 'npc', 'y', 'asi', 'fprs'] as const;

const TSTATE_CCR_SHIFT = 32;
const TSTATE_ASI_SHIFT = 24;
const ON_STACK = -1;

/** A call returns to the second instruction after it. */
const RETURN_OFFSET = 8;

/** A signal handler returns to `mov SYS_rt_sigreturn, %g1; ta 0x6d`. */
const SIGNAL_RETURN = [0x82, 0x10, 0x20, 0x65, 0x91, 0xd0, 0x20, 0x6d];

/** By then %sp points at a signal frame, in which Linux's ABI puts the interrupted registers here. */
const SIGNAL_FRAME = { o7: 440, pc: 456 };

function registerConstants(names: readonly string[]): Record<string, number> {
  return {
    ...Object.fromEntries(names.map((name, index) => [`R_${name.toUpperCase()}`, index])),
    ...{ R_CCR: CCR, R_PS: CCR, R_PC: PC, R_nPC: NPC, R_NPC: NPC, R_Y: Y, R_ASI: ASI, R_FPRS: FPRS },
    ...{ R_SP: Register.SP, R_FP: Register.FP, R_R0: Register.O0, R_R1: Register.O0 + 1 },
  };
}

const windowAt = remembered(hasOwnWindow);
const isCallForOwnAddress = remembered(callsForOwnAddress);
const isSignalReturn = remembered((code, pc) => code.holds(pc, SIGNAL_RETURN));

export class SparcFrames implements Frames {
  readonly registers: Readonly<Record<string, number>>;
  private readonly cpu: SparcCpu;
  private readonly field;
  private readonly windowSize: number;
  private readonly mostWindows: number;

  constructor(private readonly parts: FramesParts) {
    const { layout } = parts;
    this.cpu = parts.cpu as SparcCpu;
    this.registers = registerConstants(parts.cpu.registerNames);
    this.field = layout.offsets('trapframe', 'globals', 'outs', 'tstate', 'pc', 'npc', 'y', 'window_count', 'windows');
    this.windowSize = layout.size('window');
    this.mostWindows = layout.length('trapframe', 'windows');
  }

  ipl(pil: number): number {
    return pil;
  }

  register(frame: Address, register: number, out: Int32Array, at: number): boolean {
    const { cpu, field } = this;
    const { memory } = this.parts;
    if (!(register >= 0 && register <= FPRS)) return false;
    // The kernel has no use for floating point, so FPRS is still the program's.
    if (frame === LIVE_REGISTERS || register === FPRS) {
      if (register < CCR) cpu.readRegister(register, out, at);
      else writeAddress(out, at, cpu[STATE_REGISTERS[register - CCR]]);
    } else if (register === CCR || register === ASI) {
      const shift = register === CCR ? TSTATE_CCR_SHIFT : TSTATE_ASI_SHIFT;
      writeAddress(out, at, Math.floor(memory.long(frame + field.tstate) / 2 ** shift) & 0xff);
    } else {
      memory.readWords(frame + this.offsetOf(register), out, at);
    }
    return true;
  }

  pc(frame: Address): Address {
    return frame === LIVE_REGISTERS ? this.cpu.pc : this.parts.memory.long(frame + this.field.pc);
  }

  walk(frame: Address, pc: Address, code: Text, out: Float64Array, limit: number): number {
    const { cpu, field } = this;
    const { memory } = this.parts;
    if (limit === 0) return 0;
    let depth = 0;
    out[depth++] = pc;

    const ownWindow = depth < limit ? windowAt(code, pc) : undefined;
    if (ownWindow === undefined) return depth;
    // A leaf function, or any other before its `save`, is still in its caller's window.
    if (!ownWindow) {
      const place = code.ruleAt(pc)?.returnAddress;
      const moved = place?.kind === 'register' && place.register < Register.L0;
      const caller = this.address(frame, moved ? place.register : Register.O7);
      if (place?.kind === 'none' || caller === 0 || !inSameHalf(caller, pc)) return depth;
      // Around such a call, a function without a window keeps its own caller in a register of its choosing.
      const displaced = isCallForOwnAddress(code, caller);
      if (displaced && code.symbolAt(caller)?.address === code.symbolAt(pc)?.address) return depth;
      depth = this.addCaller(caller, this.address(frame, Register.SP), code, out, depth, limit);
      if (displaced && !windowAt(code, caller)) return depth;
    }

    // Interrupted kernel code keeps its windows where they were, beneath those of the interrupt's handler.
    const interruptedKernel = frame !== LIVE_REGISTERS && pc < 0;
    const holder = interruptedKernel ? LIVE_REGISTERS : frame;
    const held =
      holder === LIVE_REGISTERS
        ? cpu.residentWindows + 1
        : Math.min(memory.long(frame + field.window_count), this.mostWindows);
    for (let window = 0, sp = 0; depth < limit; window++) {
      const fp = this.windowRegister(holder, window < held ? window : ON_STACK, sp, Register.FP);
      const call = this.windowRegister(holder, window < held ? window : ON_STACK, sp, Register.I7);
      if (fp === 0 || call === 0 || !inSameHalf(call, pc) || !inSameHalf(fp, pc)) break;
      // The handler's frames lie below the trapframe. Each must be above the last, or a loop among them would never end.
      const inHandler = interruptedKernel && fp + STACK_BIAS < frame;
      if (inHandler && window > 0 && fp <= sp) break;
      if (!inHandler) depth = this.addCaller(call, fp, code, out, depth, limit);
      sp = fp;
    }
    return depth;
  }

  /**
   * Adds a caller, whose stack pointer is `sp`, and returns the new depth. A signal handler has none: it borrows the
   * window of the code that it interrupted, and only the signal frame knows where that code was.
   */
  private addCaller(call: Address, sp: Address, code: Text, out: Float64Array, depth: number, limit: number): number {
    const isSignal = call > 0 && isSignalReturn(code, call + RETURN_OFFSET);
    out[depth++] = isSignal ? call + RETURN_OFFSET : call;
    if (!isSignal || depth === limit) return depth;

    const { loader } = this.parts;
    const pc = loader.peekAddress(sp + STACK_BIAS + SIGNAL_FRAME.pc);
    if (pc <= 0) return depth;
    out[depth++] = pc;
    if (depth < limit && windowAt(code, pc) === false)
      out[depth++] = loader.peekAddress(sp + STACK_BIAS + SIGNAL_FRAME.o7);
    return depth;
  }

  private address(frame: Address, register: number): Address {
    if (frame === LIVE_REGISTERS) return this.cpu.address(register);
    return this.parts.memory.long(frame + this.offsetOf(register));
  }

  private windowRegister(holder: Address, window: number, sp: Address, register: number): Address {
    const offset = 8 * (register - Register.L0);
    if (window === ON_STACK) return this.parts.loader.peekAddress(sp + STACK_BIAS + offset);
    if (holder === LIVE_REGISTERS) return this.cpu.windowAddress(window, register);
    return this.parts.memory.long(holder + this.field.windows + window * this.windowSize + offset);
  }

  /** Where a trapframe has a register of the current window. */
  private offsetOf(register: number): number {
    const { field } = this;
    if (register >= PC) return register === PC ? field.pc : register === NPC ? field.npc : field.y;
    if (register >= Register.L0) return field.windows + 8 * (register - Register.L0);
    return register >= Register.O0 ? field.outs + 8 * (register - Register.O0) : field.globals + 8 * register;
  }
}
