import { setPair } from '../dif/int64.js';
import type { Firing } from '../target.js';

/** A firing with no arguments, registers or stack. */
export const EMPTY_FIRING: Firing = {
  argument(_index, out, at) {
    setPair(out, at, 0, 0);
    return true;
  },
  userRegister: () => false,
  kernelStack: () => 0,
  userStack: () => 0,
};

/** A firing of ERROR. Its registers and stacks are those of the firing in which the fault came. */
export class ErrorFiring implements Firing {
  cause = EMPTY_FIRING;
  /** arg1 to arg5, in the order of an error record: EPID, action, DIF offset, fault, and both halves of the address. */
  readonly details = new Int32Array(6);

  get omitsOwnFrame(): boolean | undefined {
    return this.cause.omitsOwnFrame;
  }

  argument(index: number, out: Int32Array, at: number): boolean {
    const { details } = this;
    if (index >= 1 && index <= 4) setPair(out, at, details[index - 1], details[index - 1] >> 31);
    else if (index === 5) setPair(out, at, details[4], details[5]);
    else setPair(out, at, 0, 0);
    return true;
  }

  userRegister(register: number, out: Int32Array, at: number): boolean {
    return this.cause.userRegister(register, out, at);
  }

  kernelStack(out: Float64Array, limit: number): number {
    return this.cause.kernelStack(out, limit);
  }

  userStack(out: Float64Array, limit: number): number {
    return this.cause.userStack(out, limit);
  }
}
