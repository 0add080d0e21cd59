/** What each instruction set's disassembler gives. */
import type { Address } from './cpu.js';

export interface DisassembledLine {
  readonly address: Address;
  readonly bytes: Uint8Array;
  /** In the syntax of the GNU assembler. Bytes that are no instruction show as data. */
  readonly text: string;
}

export type Disassembler = (bytes: Uint8Array, address: Address) => DisassembledLine[];

/** An extension of the instruction set that the processor lacks. */
export interface MissingExtension {
  readonly name: string;
  /** GCC's flag for it. */
  readonly flag: string;
  /** The most that GCC may be told to assume. */
  readonly ceiling: string;
}
