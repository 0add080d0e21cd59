/**
 * What a consumer that lacks some privilege may do in a firing. One that has them all has no Access, and is never asked.
 *
 * The checks are made as the clause runs, and not when it is compiled, since a script can compute any address, and a
 * probe that fires in its own process now will fire in somebody else's next.
 */
import type { FaultState } from '../dif/fault-state.js';
import { Fault } from '../dif/numbers.js';
import type { Credentials } from '../privileges.js';
import type { Firing, ProbeContext } from '../target.js';
import { EMPTY_FIRING } from './error-firing.js';

/** Where a probe fires for a consumer that lacks `kernel`. */
export enum Reach {
  OwnProcesses,
  /** Only if it has interrupted one of those in user mode, since a sample of the kernel tells what the kernel does. */
  OwnUserCode,
  Anywhere,
  /** Anywhere, but with no arguments unless it has interrupted its user's own code. */
  AnywhereSampling,
}

export enum Need {
  /** To know anything about the process that is running. */
  Process,
  /** To change it. */
  Control,
  /** To read the kernel's memory or its stack. */
  Kernel,
  /** To stop or delay the whole system. */
  Everything,
}

export class Access {
  private readonly seesKernel: boolean;
  private readonly controls: boolean;
  private readonly sample = new Int32Array(2);
  private inOwnProcess = false;

  constructor(
    private readonly credentials: Credentials,
    private readonly fault: FaultState,
  ) {
    const { privileges } = credentials;
    this.seesKernel = privileges.includes('kernel');
    this.controls = privileges.includes('proc') || privileges.includes('user');
  }

  /** Comes before each clause. Returns the firing as the clause may see it, or undefined if it may not. */
  admit(context: ProbeContext, reach: Reach, firing: Firing): Firing | undefined {
    this.inOwnProcess = context.owner() === this.credentials.uid;
    if (this.seesKernel || reach === Reach.Anywhere) return firing;
    if (this.inOwnProcess && (reach === Reach.OwnProcesses || !this.samplesKernel(firing))) return firing;
    return reach === Reach.AnywhereSampling ? EMPTY_FIRING : undefined;
  }

  allows(need: Need): boolean {
    if (need === Need.Process) return this.seesKernel || this.inOwnProcess;
    if (need === Need.Control) return this.controls && this.inOwnProcess;
    return need === Need.Kernel && this.seesKernel;
  }

  /** Like `allows`, but a refusal aborts the clause. */
  grants(need: Need): boolean {
    if (this.allows(need)) return true;
    return this.fault.raise(need === Need.Process || need === Need.Control ? Fault.UserAccess : Fault.KernelAccess);
  }

  /** A user may read what the kernel notes about their own running process, so that `curpsinfo` works. */
  allowsKernelLoad(context: ProbeContext, low: number, high: number, size: number): boolean {
    return this.seesKernel || (this.inOwnProcess && context.describesProcess(low, high, size));
  }

  /** A sample's arg0 is the kernel's pc, or 0. */
  private samplesKernel(firing: Firing): boolean {
    const { sample } = this;
    return !firing.argument(0, sample, 0) || (sample[0] | sample[1]) !== 0;
  }
}
