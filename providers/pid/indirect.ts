/**
 * The symbol of an indirect function, such as glibc's `strlen`, is that of a resolver, which the loader calls to choose
 * an implementation for the processor. The probes belong in that one. If the choice is still to come, the tracer sees
 * the resolver return. If it has been made, the loader has left it in a linkage table.
 */
import { hex } from '../../dtrace/dif/hex.js';
import type { Address, Architecture } from '../../emulator/cpu.js';
import { type Relocation, readRelocations } from '../../images/elf/dynamic.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import { unlessDamaged } from '../../images/error.js';
import type { Guest } from '../../kernel/model/guest.js';
import { UserMemory } from '../../kernel/model/page-tables.js';
import { CONVENTIONS } from '../patching/function-firing.js';
import { exitHooks } from '../patching/hooks.js';
import type { ProcessPatcher } from '../patching/process/patcher.js';
import type { Placement, Undo } from '../patching/process/placement.js';
import type { Verdict } from '../patching/verdict.js';
import { stubTarget } from './sparc-stubs.js';

type SlotReader = (memory: UserMemory, slot: Address) => Address | undefined;

const pointer: SlotReader = (memory, slot) => memory.long(slot);

/** By type of relocation: how to read the address of a function from where the loader has put it. */
const SLOTS: Readonly<Record<Architecture, Readonly<Record<number, SlotReader>>>> = {
  // GLOB_DAT, JUMP_SLOT, IRELATIVE
  x86_64: { 6: pointer, 7: pointer, 37: pointer },
  // GLOB_DAT, JMP_SLOT, JMP_IREL, IRELATIVE
  sparc64: { 20: pointer, 21: stubTarget, 248: stubTarget, 249: pointer },
};

export class IndirectFunctions {
  private readonly relocations = new WeakMap<ObjectFile, readonly Relocation[]>();

  constructor(private readonly guest: Guest) {}

  /** Calls `use` with each implementation that the resolver has chosen or comes to choose, until it is undone. */
  follow(patcher: ProcessPatcher, placement: Placement, resolver: Verdict, use: (chosen: Verdict) => Undo): Undo {
    const { analysis, shift, module } = placement;
    const { cpu } = this.guest;
    const used = new Map<Address, Undo>();
    const functionAt = (address: Address) => {
      const text = analysis.code.functionAt(address - shift);
      return text?.start === address - shift ? text : undefined;
    };
    const choose = (address: Address) => {
      if (used.has(address)) return;
      const text = functionAt(address);
      used.set(address, text ? use(analysis.verdict(text)) : () => {});
      if (text) return;
      const chosen = `${hex(address)}, where no function of ${module.name} is known to start`;
      patcher.warn(`the probes of ${resolver.text.name} will not fire: its implementation is at ${chosen}`);
    };

    const names = resolver.text.symbols.map(({ name }) => name);
    for (const address of this.linkedTo(patcher.proc, names, resolver.text.start + shift)) {
      // A slot that is yet to be filled leads nowhere, and one may lead to an older version, which is a plain function.
      if (functionAt(address)?.symbols.every(({ name }) => !names.includes(name))) choose(address);
    }
    const [result] = CONVENTIONS[cpu.architecture].resultRegisters;
    const unhook = patcher.hook(exitHooks(placement.move(resolver), () => choose(cpu.address(result))));
    return () => {
      for (const undo of [unhook, ...used.values()]) undo();
    };
  }

  private *linkedTo(proc: Address, names: readonly string[], resolver: Address): Generator<Address> {
    const { guest } = this;
    const readers = SLOTS[guest.cpu.architecture];
    const memory = new UserMemory(guest, proc);
    for (const { file, bias } of guest.executables.mapOf(proc)?.modules ?? []) {
      const { elf } = file;
      const read = () => (elf ? readRelocations(elf, (type) => type in readers) : []);
      const relocations = this.relocations.get(file) ?? unlessDamaged(read, []);
      this.relocations.set(file, relocations);
      for (const { address, type, symbol, addend } of relocations) {
        const isOurs = symbol === '' ? addend + bias === resolver : names.includes(symbol);
        const target = isOurs ? readers[type](memory, address + bias) : undefined;
        if (target !== undefined) yield target;
      }
    }
  }
}
