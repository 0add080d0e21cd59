/** The kernel or a program, as it lies in memory: what a stack walker or a symbol look-up needs of it. */
import type { Address } from '../../emulator/cpu.js';
import { type FrameRule, FrameTable } from '../../images/elf/cfi.js';
import type { Elf } from '../../images/elf/elf.js';
import { unlessDamaged } from '../../images/error.js';

export interface ModuleSymbol {
  readonly module: string;
  readonly name: string;
  readonly address: Address;
  readonly size: number;
}

export class Module {
  private readonly frames: FrameTable | undefined;

  constructor(
    /** Its name in probe descriptions and stack frames. */
    readonly name: string,
    /** Undefined if the host cannot make sense of a file that the guest's kernel could run. */
    readonly elf: Elf | undefined,
    /** What the kernel added to the file's addresses as it loaded it. */
    readonly bias = 0,
  ) {
    this.frames = elf && new FrameTable(elf);
  }

  symbol(name: string): ModuleSymbol | undefined {
    return this.placed(() => this.elf?.symbols.byName(name));
  }

  symbolAt(address: Address): ModuleSymbol | undefined {
    return this.placed(() => this.elf?.symbols.byAddress(address - this.bias));
  }

  ruleAt(pc: Address): FrameRule | undefined {
    return this.frames?.ruleAt(pc - this.bias);
  }

  /** As the file has them, so without any probe's patch. */
  bytesAt(address: Address, length: number): Uint8Array | undefined {
    return unlessDamaged(() => this.elf?.bytesAt(address - this.bias, length), undefined);
  }

  holds(address: Address, code: readonly number[]): boolean {
    const bytes = this.bytesAt(address, code.length);
    return bytes !== undefined && code.every((byte, i) => bytes[i] === byte);
  }

  private placed(find: () => Omit<ModuleSymbol, 'module'> | undefined): ModuleSymbol | undefined {
    const symbol = unlessDamaged(find, undefined);
    return symbol && { module: this.name, name: symbol.name, address: symbol.address + this.bias, size: symbol.size };
  }
}
