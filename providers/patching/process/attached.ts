import type { Probe } from '../../../dtrace/probe.js';
import type { ObjectFile } from '../../../images/elf/object-file.js';
import type { ProcessPatcher } from './patcher.js';
import type { Placement, Undo } from './placement.js';

/** Where a probe is: in one file, of one run of a program, in one process. */
export interface ProcessSite {
  readonly pid: number;
  readonly patcher: ProcessPatcher;
  readonly file: ObjectFile;
}

/** Remembers the attachment of each enabled probe, so that disabling takes away exactly that. */
export class AttachedProbes<Site extends ProcessSite> {
  private readonly attached = new Map<Probe<Site>, Undo>();

  enable(probes: readonly Probe<Site>[], place: (probe: Probe<Site>, placement: Placement) => Undo): void {
    for (const probe of probes) {
      const { patcher, file } = probe.site;
      this.attached.set(probe, patcher.attach({ file, place: (placement) => place(probe, placement) }));
    }
  }

  disable(probes: readonly Probe<Site>[]): void {
    for (const probe of probes) {
      this.attached.get(probe)?.();
      this.attached.delete(probe);
    }
  }
}

/** What a provider has published so far, by any key, for each file of each run of a program. */
export class Published {
  private readonly keys = new WeakMap<ProcessPatcher, Map<ObjectFile, Set<string>>>();

  /** True the first time that it is asked about a key. */
  isNew({ pid, patcher, file }: ProcessSite, key: string): boolean {
    const byFile = this.keys.get(patcher) ?? new Map<ObjectFile, Set<string>>();
    const keys = byFile.get(file) ?? new Set();
    this.keys.set(patcher, byFile.set(file, keys));
    return keys.size < keys.add(`${pid} ${key}`).size;
  }
}
