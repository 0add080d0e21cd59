/** What every firing has in common. A provider extends it with its probe's arguments. */
import type { Address } from '../../emulator/cpu.js';
import { LIVE_REGISTERS } from './frames.js';
import type { Guest } from './guest.js';

/** Deeper stacks than this are cut short. */
const MOST_FRAMES = 1024;

/** Describes the processor as it stands when the probe fires, with `cpu.pc` at the probe's site. */
export class GuestFiring {
  /**
   * Whether `stack()` starts with the caller. It does for the probes at a function's entry and return, which name the
   * function themselves.
   */
  omitsOwnFrame = false;
  /** For a probe in an interrupt handler that speaks for the interrupted code: that code's `struct trapframe`. */
  interrupted: Address = LIVE_REGISTERS;

  constructor(protected readonly guest: Guest) {}

  argument(_index: number, out: Int32Array, at: number): boolean {
    out[at] = 0;
    out[at + 1] = 0;
    return true;
  }

  userRegister(register: number, out: Int32Array, at: number): boolean {
    const frame = this.userFrame();
    return frame !== undefined && this.guest.frames.register(frame, register, out, at);
  }

  kernelStack(out: Float64Array, limit: number): number {
    const { frames, cpu, kernelText } = this.guest;
    const pc = this.pc();
    const inUserCode = this.interrupted === LIVE_REGISTERS ? cpu.userMode : pc >= 0;
    if (inUserCode) return 0;

    const skipped = this.omitsOwnFrame ? 1 : 0;
    const depth = frames.walk(this.interrupted, pc, kernelText, out, Math.min(limit + skipped, MOST_FRAMES));
    out.copyWithin(0, skipped, depth);
    return Math.max(depth - skipped, 0);
  }

  userStack(out: Float64Array, limit: number): number {
    const { frames, executables, context } = this.guest;
    const frame = this.userFrame();
    const modules = executables.mapOf(context.proc());
    return frame === undefined || !modules ? 0 : frames.walk(frame, frames.pc(frame), modules, out, limit);
  }

  /** Where the code is that the probe speaks for. */
  protected pc(): Address {
    return this.guest.frames.pc(this.interrupted);
  }

  private userFrame(): Address | undefined {
    return this.guest.cpu.userMode ? LIVE_REGISTERS : this.guest.context.userFrame();
  }
}
