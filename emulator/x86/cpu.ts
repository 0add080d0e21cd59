/** What providers see of an x86-64 processor, beyond what every processor offers. */
import type { Address, Cpu } from '../cpu.js';

export interface X86Cpu extends Cpu {
  /** rflags. */
  flags: number;
  /** The selector in a segment register, numbered as instructions do: es, cs, ss, ds, fs, gs. */
  selector(segment: number): number;
  /** Sets `pc` to any 64 bits, which an Address could not hold exactly. */
  writePc(low: number, high: number): void;
  /** Like `translate`, but with the rights of the present ring, and for a store if `write` is set. */
  translateAccess(address: Address, write: boolean): number;
  /** Carries out a `syscall` instruction that ends at `next`. */
  syscall(next: Address): void;
}
