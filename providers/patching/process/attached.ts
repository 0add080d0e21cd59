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

type Place<Site> = (probe: Probe<Site>, placement: Placement) => Undo;

/** Probes in one file that were enabled together. There may be 100,000, so they share an attachment. */
class Batch<Site extends ProcessSite> {
  /** One that has been disabled leaves a gap. */
  private readonly probes: (Probe<Site> | undefined)[];
  private left: number;
  /** For each copy of the file, what takes out each probe. */
  private placed: { readonly placement: Placement; readonly undos: readonly (Undo | undefined)[] }[] = [];
  private readonly patcher: ProcessPatcher;
  private readonly detach: Undo;

  constructor(probes: readonly Probe<Site>[], place: Place<Site>) {
    const { patcher, file } = probes[0].site;
    this.probes = [...probes];
    this.left = probes.length;
    this.patcher = patcher;
    this.detach = patcher.attach({
      file,
      place: (placement) => {
        const undos = this.probes.map((probe) => probe && place(probe, placement));
        this.placed = [...this.placed.filter((each) => each.placement.isLoaded), { placement, undos }];
        // By the time of `detach`, each probe has been taken out.
        return () => {};
      },
    });
  }

  remove(index: number): void {
    this.patcher.followModules();
    this.probes[index] = undefined;
    for (const { placement, undos } of this.placed) if (placement.isLoaded) undos[index]?.();
    if (--this.left === 0) this.detach();
  }
}

/** Remembers where each enabled probe was placed, so that disabling takes away exactly that. */
export class AttachedProbes<Site extends ProcessSite> {
  private readonly attached = new Map<Probe<Site>, { readonly batch: Batch<Site>; readonly index: number }>();

  enable(probes: readonly Probe<Site>[], place: Place<Site>): void {
    for (let start = 0, end = 0; start < probes.length; start = end) {
      const { patcher, file } = probes[start].site;
      while (probes[end]?.site.patcher === patcher && probes[end].site.file === file) end++;
      const batch = new Batch(probes.slice(start, end), place);
      for (let index = 0; index < end - start; index++) this.attached.set(probes[start + index], { batch, index });
    }
  }

  disable(probes: readonly Probe<Site>[]): void {
    for (const probe of probes) {
      const where = this.attached.get(probe);
      where?.batch.remove(where.index);
      this.attached.delete(probe);
    }
  }
}

/** What a provider has published so far, by any key, for each file of each run of a program. */
export class Published {
  private readonly keys = new WeakMap<ProcessPatcher, Map<ObjectFile, Map<string, Set<string>>>>();

  /** True the first time that it is asked about a key. */
  isNew(where: ProcessSite, key: string): boolean {
    const keys = this.under(where, '');
    return keys.size < keys.add(key).size;
  }

  /** The keys under one heading, such as a function. The caller adds to them. */
  under({ pid, patcher, file }: ProcessSite, heading: string): Set<string> {
    const byFile = this.keys.get(patcher) ?? new Map<ObjectFile, Map<string, Set<string>>>();
    const byHeading = byFile.get(file) ?? new Map<string, Set<string>>();
    const keys = byHeading.get(`${pid} ${heading}`) ?? new Set();
    this.keys.set(patcher, byFile.set(file, byHeading.set(`${pid} ${heading}`, keys)));
    return keys;
  }
}
