/** Every read of the guest's memory from probe context comes through here, one aligned load at a time. */
import type { FaultState } from '../dif/fault-state.js';
import { toBigInt } from '../dif/int64.js';
import { Fault } from '../dif/numbers.js';
import type { Sabotage } from '../safeguards.js';
import { TRACING_SPACE_HIGH } from '../target.js';
import { type Access, Need } from './access.js';
import type { LoadOutcome } from './observer.js';
import type { PerCpu } from './per-cpu.js';
import { GAP, type TracingSpace } from './space.js';

export class GuardedLoads {
  /** The result of the latest load, zero-extended. */
  readonly value = new Int32Array(2);

  private readonly checksAlignment: boolean;
  private readonly checksDevices: boolean;
  private readonly setsFaultFlag: boolean;
  /** Rule 9: only this CPU. On any other, a fault that comes meanwhile is a real one. */
  private readonly flagged: readonly PerCpu[];

  constructor(
    private readonly cpu: PerCpu,
    allCpus: readonly PerCpu[],
    private readonly space: TracingSpace,
    private readonly fault: FaultState,
    private readonly access: Access | undefined,
    sabotage: Sabotage,
  ) {
    this.checksAlignment = !sabotage.has('alignment-check');
    this.checksDevices = !sabotage.has('io-check');
    this.setsFaultFlag = !sabotage.has('fault-flag');
    this.flagged = !this.setsFaultFlag ? [] : sabotage.has('per-cpu-flag') ? allCpus : [cpu];
  }

  /** Loads 1, 2, 4 or 8 bytes into `value`, or raises a fault and returns false. */
  load(low: number, high: number, size: number, user: boolean): boolean {
    const outcome = this.attempt(low, high, size, user);
    if (this.cpu.observer) this.report(low, high, size, outcome);
    if (outcome === 'loaded') return true;
    if (outcome === 'unprivileged') return this.fault.raise(user ? Fault.UserAccess : Fault.KernelAccess);
    if (outcome === 'faulted') return this.fault.raise(Fault.BadAddress, this.value[0], this.value[1]);
    return this.fault.raise(outcome === 'misaligned' ? Fault.BadAlignment : Fault.BadAddress, low, high);
  }

  /** For `copyout`. A store can fault just as a load can, so it goes under the same flag. */
  storeUser(low: number, high: number, byte: number): boolean {
    const { context } = this.cpu;
    if (this.access?.grants(Need.Control) === false) return false;
    this.setNoFault(true);
    const stored = context.isUser(low, high) && context.storeUser(low, high, byte);
    this.setNoFault(false);
    return stored || this.fault.raise(Fault.BadAddress, low, high);
  }

  private attempt(low: number, high: number, size: number, user: boolean): LoadOutcome {
    const { context } = this.cpu;

    // Rule 6. SPARC would trap, and x86 would not, but a script must mean the same on both. And an aligned load lies
    // within one page, so it cannot be half in memory and half in a device or a hole.
    if (this.checksAlignment && (low & (size - 1)) !== 0) return 'misaligned';

    // A traced process chooses the pointers that it passes, and must not get a script to read the kernel for it.
    if (user && !context.isUser(low, high)) return 'not-user';
    if (high === TRACING_SPACE_HIGH) return this.loadFromTracingSpace(low, size);

    // For a consumer that lacks a privilege every load is a restricted one, whichever instruction or subroutine makes it.
    const { access } = this;
    if (access && !(user ? access.allows(Need.Process) : access.allowsKernelLoad(context, low, high, size))) {
      return 'unprivileged';
    }

    // Rule 7. Such a load would not fault: it would succeed, and take a byte that the driver was waiting for.
    if (this.checksDevices && context.isDevice(low, high, size)) return 'device';

    // Rule 8. Only the MMU knows whether the address is good, so try it. While the flag is set, the kernel's fault
    // handler notes the address and steps over the load, instead of paging in or panicking.
    this.setNoFault(true);
    this.cpu.observer?.({ kind: 'guest-load', address: toBigInt(low, high), size, flagged: this.setsFaultFlag });
    if (context.givesWay) context.giveWay();
    const loaded = context.load(low, high, size, this.value, 0);
    this.setNoFault(false);
    return loaded ? 'loaded' : 'faulted';
  }

  private setNoFault(on: boolean): void {
    const { flagged } = this;
    for (let index = 0; index < flagged.length; index++) flagged[index].context.setNoFault(on);
  }

  private loadFromTracingSpace(offset: number, size: number): LoadOutcome {
    const { view, littleEndian, end } = this.space;
    const { value } = this;
    if (offset < GAP || offset + size > end) {
      value[0] = offset;
      value[1] = TRACING_SPACE_HIGH;
      return 'faulted';
    }
    value[1] = 0;
    if (size === 1) value[0] = view.getUint8(offset);
    else if (size === 2) value[0] = view.getUint16(offset, littleEndian);
    else if (size === 4) value[0] = view.getInt32(offset, littleEndian);
    else {
      value[0] = view.getInt32(littleEndian ? offset : offset + 4, littleEndian);
      value[1] = view.getInt32(littleEndian ? offset + 4 : offset, littleEndian);
    }
    return 'loaded';
  }

  private report(low: number, high: number, size: number, outcome: LoadOutcome): void {
    const value = outcome === 'loaded' ? toBigInt(this.value[0], this.value[1]) : undefined;
    this.cpu.observer?.({ kind: 'load', address: toBigInt(low, high), size, outcome, value });
  }
}
