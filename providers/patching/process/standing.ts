import { type ProbeDescription, ProviderError } from '../../../dtrace/probe.js';
import type { Address } from '../../../emulator/cpu.js';
import type { Guest } from '../../../kernel/model/guest.js';
import { tracedProcesses } from './traced.js';

/** Descriptions that are tried again on each program and library that is loaded, so that its very first instruction can be traced. */
export class StandingRequests {
  private readonly requests = new Map<string, (proc: Address) => void>();

  constructor(private readonly guest: Guest) {}

  add(description: ProbeDescription, provide: (proc: Address) => void): void {
    if (this.requests.size === 0) tracedProcesses(this.guest).watch((proc) => this.retry(proc));
    this.requests.set(JSON.stringify(description), provide);
  }

  private retry(proc: Address): void {
    for (const provide of this.requests.values()) {
      try {
        provide(proc);
      } catch (error) {
        // The description suited the program that it was written for. That it does not suit this one is no mistake.
        if (!(error instanceof ProviderError)) throw error;
      }
    }
  }
}
