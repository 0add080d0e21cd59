/**
 * Patches the kernel's text, for fbt, sdt and any other provider:
 *
 *     const hook = { kind: 'instruction', address, fire: () => probe.fire(context, firing) };
 *     kernelPatcher(machine, kernel).add([hook]);
 *
 * Each site gets a trampoline, a copy of its instruction in the kernel's `dtrace_trampolines`. A trampoline is written
 * once and never changed or reused. So a thread that was interrupted in one may come back to it at any time, long after
 * the probe has been disabled.
 */
import { ProviderError } from '../../dtrace/probe.js';
import type { Address, Cpu } from '../../emulator/cpu.js';
import type { Machine } from '../../emulator/machine.js';
import type { Elf } from '../../images/elf/elf.js';
import { Code, type Range, type Region } from './code.js';
import type { Hook } from './hooks.js';
import { Patcher } from './patcher.js';
import type { Site } from './site.js';

const TRAMPOLINES = 'dtrace_trampolines';

export class KernelPatcher extends Patcher {
  private readonly trampolines = new Map<Site, Address>();
  /** The sites whose trampolines end in a trap, by the address of that trap. */
  private readonly finishing = new Map<Address, Site>();
  private readonly start: Address;
  private readonly end: Address;
  private free: Address;
  private stop: { readonly hook: Hook; readonly arrived: () => void } | undefined;

  /** `room` is for the trampolines. `physicalOffset` leads from an address there, or in the code, to its place in RAM. */
  constructor(
    private readonly machine: Machine,
    readonly code: Code,
    room: Range,
    private readonly physicalOffset: number,
  ) {
    super(code.architecture, machine.memory);
    this.start = room.start;
    this.free = room.start;
    this.end = room.end;
    machine.addTrapHandler((cpu) => !cpu.userMode && this.claim(cpu));
  }

  /** Stops the machine, once, just before the instruction at this address. */
  stopAt(address: Address, arrived: () => void): void {
    this.stop = { hook: { kind: 'instruction', address, fire() {} }, arrived };
    this.add([this.stop.hook]);
  }

  /** Deals with a probe trap, if it is at one of these sites or in its trampoline. */
  claim(cpu: Cpu): boolean {
    const pc = cpu.pc;
    if (this.stop !== undefined && pc === this.stop.hook.address) {
      this.remove([this.stop.hook]);
      this.stop.arrived();
      this.stop = undefined;
      this.machine.requestStop();
      return true;
    }
    const site = this.siteAt(pc);
    if (site) {
      site.arrive(cpu);
      return true;
    }
    const finishing = this.finishing.get(pc);
    finishing?.finish(cpu);
    return finishing !== undefined;
  }

  enterCopy(site: Site): Address {
    return this.trampolines.get(site) as Address;
  }

  /** For a pc in a trampoline, the place in the kernel's text that it stands for. Any other pc is its own. */
  originOf(pc: Address): Address {
    if (pc < this.start || pc >= this.free) return pc;
    let origin = pc;
    // They are in order of address. A copy's closing trap has no counterpart, and belongs to the site itself.
    for (const [site, copy] of this.trampolines) {
      if (copy > pc) break;
      origin = pc - copy === site.finishOffset ? site.address : site.address + (pc - copy);
    }
    return origin;
  }

  protected admit(site: Site): void {
    const copy = site.copy(this.free);
    if (this.free + copy.length > this.end) throw new ProviderError(`the kernel's ${TRAMPOLINES} is full`);
    this.memory.bytes.set(copy, this.free + this.physicalOffset);
    this.machine.codeChanged(this.free + this.physicalOffset, copy.length);
    this.trampolines.set(site, this.free);
    if (site.finishOffset !== undefined) this.finishing.set(this.free + site.finishOffset, site);
    this.free += copy.length;
  }

  protected regionAt(address: Address): Region | undefined {
    return this.code.regionAt(address);
  }

  protected update(site: Site): void {
    site.edit(this.memory.bytes, site.address + this.physicalOffset, false);
    this.machine.codeChanged(site.address + this.physicalOffset, site.trap.length);
  }
}

const patchers = new WeakMap<Machine, KernelPatcher>();

/** A machine has one, which all providers share, since two of them may want the same instruction. */
export function kernelPatcher(machine: Machine, kernel: Elf): KernelPatcher {
  let patcher = patchers.get(machine);
  if (!patcher) {
    patcher = createPatcher(machine, kernel);
    patchers.set(machine, patcher);
  }
  return patcher;
}

function createPatcher(machine: Machine, kernel: Elf): KernelPatcher {
  const room = kernel.symbols.byName(TRAMPOLINES);
  const segment = kernel.loadable.find(({ address, memorySize }) => {
    return room && room.address >= address && room.address + room.size <= address + memorySize;
  });
  if (!room || !segment) throw new ProviderError(`the kernel has no ${TRAMPOLINES}, so it cannot be patched`);
  const code = Code.of(kernel, machine.cpu.architecture);
  const range = { start: room.address, end: room.address + room.size };
  return new KernelPatcher(machine, code, range, segment.physicalAddress - segment.address);
}
