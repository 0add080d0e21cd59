/** One instruction that has been replaced with a trap, and everyone who wants to hear of it. */
import type { Address, Cpu } from '../../emulator/cpu.js';
import type { Memory } from '../../emulator/memory.js';
import type { Region } from './code.js';
import { type EntryHook, type ExitHook, type Hook, type InstructionHook, type LoopHook, leavesBy } from './hooks.js';

/** What a site needs of the address space that it lies in: the kernel's, or a process's. */
export interface Space {
  readonly memory: Memory;
  siteAt(address: Address): Site | undefined;
  /** Where the site's instruction can run out of line, as it is about to. `next` is what really follows it. */
  enterCopy(site: Site, next: Address): Address;
}

const NONE: readonly never[] = [];

export abstract class Site {
  /** The trap instruction, which goes over the first bytes of the original. */
  abstract readonly trap: Uint8Array;

  /** These are replaced, never changed, so that firing needs no copy and an idle site no arrays. */
  private entries: readonly EntryHook[] = NONE;
  private instructions: readonly InstructionHook[] = NONE;
  protected exits: readonly ExitHook[] = NONE;
  private loops: readonly LoopHook[] = NONE;

  constructor(
    protected readonly space: Space,
    readonly address: Address,
    /** The part of the file that holds the original. */
    protected readonly region: Region,
  ) {}

  /** The code that runs the instruction out of line, at a given address. Its length does not depend on that address. */
  abstract copy(at: Address): Uint8Array;

  /** Does what the displaced instruction would have done, by emulating it or by sending the processor to its copy. */
  abstract proceed(cpu: Cpu): void;

  /** If the copy holds a trap of its own, how far in. That trap comes to `finish`, even when no hook is left. */
  abstract readonly finishOffset: number | undefined;
  finish(_cpu: Cpu): void {}

  get isPatched(): boolean {
    return this.instructions.length + this.entries.length + this.exits.length + this.loops.length > 0;
  }

  /** The bytes that the trap goes over. */
  get covered(): Uint8Array {
    const at = this.address - this.region.start;
    return this.region.bytes.subarray(at, at + this.trap.length);
  }

  /** The first instruction of the function, if this site is a branch back to it. */
  protected get loopsTo(): Address | undefined {
    return this.loops.length > 0 ? this.loops[0].entry : undefined;
  }

  add(hook: Hook): void {
    if (hook.kind === 'instruction') this.instructions = this.instructions.concat([hook]);
    else if (hook.kind === 'entry') this.entries = this.entries.concat([hook]);
    else if (hook.kind === 'exit') this.exits = this.exits.concat([hook]);
    else this.loops = this.loops.concat([hook]);
  }

  remove(hook: Hook): void {
    if (hook.kind === 'instruction') this.instructions = without(this.instructions, hook);
    else if (hook.kind === 'entry') this.entries = without(this.entries, hook);
    else if (hook.kind === 'exit') this.exits = without(this.exits, hook);
    else this.loops = without(this.loops, hook);
  }

  /**
   * Makes the instruction at `text[at]` the trap while there are hooks, and otherwise, or if `undo`, the original. If it
   * is neither, the guest has put something else there, and that is left alone.
   */
  edit(text: Uint8Array, at: number, undo: boolean): void {
    const { trap } = this;
    const { bytes, start } = this.region;
    const original = this.address - start;
    const patching = this.isPatched && !undo;
    for (let i = 0; i < trap.length; i++) {
      if (text[at + i] !== (patching ? bytes[original + i] : trap[i])) return;
    }
    for (let i = 0; i < trap.length; i++) text[at + i] = patching ? trap[i] : bytes[original + i];
  }

  /** The processor has run into the trap. */
  arrive(cpu: Cpu): void {
    const { entries } = this;
    for (let i = 0; i < entries.length; i++) entries[i].fire();
    this.arriveWithinFunction(cpu);
  }

  private arriveWithinFunction(cpu: Cpu): void {
    const { instructions } = this;
    for (let i = 0; i < instructions.length; i++) instructions[i].fire();
    this.proceed(cpu);
  }

  protected fireExits(cpu: Cpu, target: Address): void {
    const { exits } = this;
    for (let i = 0; i < exits.length; i++) {
      if (!leavesBy(exits[i], target)) continue;
      cpu.pc = exits[i].transfer.address;
      exits[i].fire();
    }
  }

  /** Call this once a transfer is complete. A loop is led past the entry probe, before it can run into that trap. */
  protected closeLoop(cpu: Cpu, target: Address): void {
    if (target === this.loopsTo) this.space.siteAt(target)?.arriveWithinFunction(cpu);
  }
}

function without<Kind extends Hook>(hooks: readonly Kind[], hook: Hook): readonly Kind[] {
  return hooks.length === 1 && hooks[0] === hook ? NONE : hooks.filter((other) => other !== hook);
}
