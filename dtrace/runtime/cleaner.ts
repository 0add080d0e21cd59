/** Finishes the speculations that were committed or discarded on one CPU while they had records on another. */
import type { Speculations } from '../probe-context/speculations.js';
import type { CpuSync } from './cpu-sync.js';

export class Cleaner {
  /** A round waits for any CPU that is in probe context, and no other starts meanwhile. */
  private underWay = false;

  constructor(
    private readonly speculations: Speculations,
    private readonly sync: CpuSync,
  ) {}

  clean(): void {
    const { speculations, sync } = this;
    if (speculations.busy === 0 || this.underWay) return;
    const ids = Array.from({ length: speculations.count }, (_, index) => index + 1).filter((id) =>
      speculations.isBusy(id),
    );
    const release = () => {
      for (const id of ids) speculations.release(id);
      this.underWay = false;
    };
    this.underWay = true;
    sync.afterAll(release, (cpu) => {
      for (const id of ids) speculations.cleanOn(id, cpu, sync.cpus[cpu].context.timestamp());
    });
  }
}
