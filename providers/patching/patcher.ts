/** Keeps the sites of one address space: any number of hooks share a site, and the last to go restores its bytes. */
import type { Address, Architecture, Cpu } from '../../emulator/cpu.js';
import type { Memory } from '../../emulator/memory.js';
import type { Range, Region } from './code.js';
import type { Hook } from './hooks.js';
import type { Site, Space } from './site.js';
import { SparcSite } from './sparc/site.js';
import { X86Site } from './x86/site.js';

interface SiteClass {
  new (space: Space, address: Address, region: Region): Site;
  stepOverTrap(cpu: Cpu): void;
}

const SITES: Readonly<Record<Architecture, SiteClass>> = {
  x86_64: X86Site,
  sparc64: SparcSite,
};

/** For a probe trap that displaced nothing, since it was written in the source. */
export function stepOverTrap(cpu: Cpu): void {
  SITES[cpu.architecture].stepOverTrap(cpu);
}

/** By a machine's memory, who is shown each hook as it is added. The safety suite wraps `fire`, to watch what it does. */
export const hookInspectors = new WeakMap<Memory, (hook: Hook) => void>();

export abstract class Patcher implements Space {
  /** A site is kept as long as its code, since a thread may still be running its copy when its last hook goes. */
  private readonly sites = new Map<Address, Site>();

  constructor(
    private readonly architecture: Architecture,
    readonly memory: Memory,
  ) {}

  abstract enterCopy(site: Site, next: Address): Address;
  protected abstract regionAt(address: Address): Region | undefined;
  /** Has the site edit the text, now that it has its first hook or has lost its last. */
  protected abstract update(site: Site): void;
  /** Told of each new site. It may throw, and then nothing has been patched. */
  protected abstract admit(site: Site): void;

  siteAt(address: Address): Site | undefined {
    const site = this.sites.get(address);
    return site?.isPatched ? site : undefined;
  }

  /** In order of address. */
  get patchedSites(): Site[] {
    return [...this.sites.values()].filter(({ isPatched }) => isPatched).sort((a, b) => a.address - b.address);
  }

  /** The caller vouches that each hook is on an instruction: see analysis.ts. */
  add(hooks: readonly Hook[]): void {
    const sites = hooks.map(({ address }) => this.sites.get(address) ?? this.createSite(address));
    const inspect = hookInspectors.get(this.memory);
    sites.forEach((site, i) => {
      inspect?.(hooks[i]);
      const wasPatched = site.isPatched;
      site.add(hooks[i]);
      if (!wasPatched) this.update(site);
    });
  }

  remove(hooks: readonly Hook[]): void {
    for (const hook of hooks) {
      const site = this.siteAt(hook.address);
      site?.remove(hook);
      if (site && !site.isPatched) this.update(site);
    }
  }

  /** For code that is no longer there, so that there is nothing to restore. */
  protected forget({ start, end }: Range): void {
    for (const address of this.sites.keys()) if (address >= start && address < end) this.sites.delete(address);
  }

  private createSite(address: Address): Site {
    const site = new SITES[this.architecture](this, address, this.regionAt(address) as Region);
    this.admit(site);
    this.sites.set(address, site);
    return site;
  }
}
