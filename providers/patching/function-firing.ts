/** The firing of a probe in a function, whose arguments and result are where the calling convention puts them. */
import type { Address, Architecture } from '../../emulator/cpu.js';
import { GuestFiring } from '../../kernel/model/firing.js';
import type { Guest } from '../../kernel/model/guest.js';
import type { Convention } from './convention.js';
import { SPARC_CONVENTION } from './sparc/convention.js';
import { X86_CONVENTION } from './x86/convention.js';

export const CONVENTIONS: Readonly<Record<Architecture, Convention>> = {
  x86_64: X86_CONVENTION,
  sparc64: SPARC_CONVENTION,
};

const WORD = 8;

/** For entry probes, and those on other instructions. */
export class CallFiring extends GuestFiring {
  private readonly convention: Convention;

  constructor(guest: Guest) {
    super(guest);
    this.convention = CONVENTIONS[guest.cpu.architecture];
    this.omitsOwnFrame = true;
  }

  override argument(index: number, out: Int32Array, at: number): boolean {
    const { cpu, loader } = this.guest;
    const { argumentRegisters, stackPointer, stackArguments } = this.convention;
    if (index >= argumentRegisters.length) {
      const above = stackArguments + WORD * (index - argumentRegisters.length);
      return loader.peek(cpu.address(stackPointer) + above, WORD, out, at);
    }
    cpu.readRegister(argumentRegisters[index], out, at);
    return true;
  }
}

/** arg0 is the offset of the instruction by which control leaves, arg1 the result, and arg2 its second word. */
export class ReturnFiring extends GuestFiring {
  /** The function's first instruction. */
  start: Address = 0;
  offset = 0;
  private readonly resultRegisters: readonly number[];

  constructor(guest: Guest) {
    super(guest);
    this.resultRegisters = CONVENTIONS[guest.cpu.architecture].resultRegisters;
    this.omitsOwnFrame = true;
  }

  override argument(index: number, out: Int32Array, at: number): boolean {
    if (index > this.resultRegisters.length) return super.argument(index, out, at);
    if (index === 0) {
      out[at] = this.offset;
      out[at + 1] = this.offset >> 31;
    } else {
      this.guest.cpu.readRegister(this.resultRegisters[index - 1], out, at);
    }
    return true;
  }

  /** The function has given back its frame, so its callers are found just as they were on entry. */
  override kernelStack(out: Float64Array, limit: number): number {
    const { cpu } = this.guest;
    cpu.pc = this.start;
    const depth = super.kernelStack(out, limit);
    cpu.pc = this.start + this.offset;
    return depth;
  }

  override userStack(out: Float64Array, limit: number): number {
    const { cpu } = this.guest;
    if (!cpu.userMode) return super.userStack(out, limit);
    cpu.pc = this.start;
    const depth = super.userStack(out, limit);
    cpu.pc = this.start + this.offset;
    if (depth > 0) out[0] = cpu.pc;
    return depth;
  }
}
