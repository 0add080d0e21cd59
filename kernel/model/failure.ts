/** The ways in which a guest can end while someone still needs it. */
import { formatAddress } from '../../emulator/address.js';
import type { Machine } from '../../emulator/machine.js';
import type { SymbolTable } from '../../images/elf/symbols.js';
import type { KernelLayout } from './layout.js';
import type { KernelMemory } from './memory.js';

export class GuestStopped extends Error {
  constructor(
    /** "halt": the processor gave up, or was given up on, before the kernel could say anything. */
    readonly reason: 'panic' | 'halt' | 'power-off' | 'timeout',
    message: string,
    /** For a panic: frames such as "kernel`vm_fault+0x4e", innermost first. */
    readonly backtrace: readonly string[] = [],
  ) {
    super(message);
    this.name = 'GuestStopped';
  }
}

export const KERNEL_MODULE = 'kernel';

/** Reads what the kernel's `panic` left behind. If it never ran, the machine's own account has to do. */
export function postMortem(
  parts: { machine: Machine; layout: KernelLayout; memory: KernelMemory; symbols: SymbolTable },
  otherwise: string,
): GuestStopped {
  const { machine, layout, memory, symbols } = parts;
  const message = memory.string(layout.address('panic_message'), layout.extent('panic_message'));
  if (message === '') return new GuestStopped('halt', `guest halted: ${machine.haltReason ?? otherwise}`);

  const depth = Math.min(memory.int(layout.address('panic_depth')), layout.extent('panic_stack') / 8);
  const backtrace = Array.from({ length: depth }, (_, index) => {
    const pc = memory.long(layout.address('panic_stack') + 8 * index);
    // A call that never returns may be the last instruction of its function.
    const symbol = symbols.byAddress(pc) ?? symbols.byAddress(pc - 1);
    return symbol ? `${KERNEL_MODULE}\`${symbol.name}+0x${(pc - symbol.address).toString(16)}` : formatAddress(pc);
  });
  return new GuestStopped('panic', `guest panic: ${message}`, backtrace);
}
