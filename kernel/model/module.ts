/** The kernel, a program or a library, as it lies in memory: what a stack walker or a symbol look-up needs of it. */
import type { Address } from '../../emulator/cpu.js';
import type { FrameRule } from '../../images/elf/cfi.js';
import type { SourceLine } from '../../images/elf/dwarf/lines.js';
import type { Elf } from '../../images/elf/elf.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import { unlessDamaged } from '../../images/error.js';

export interface ModuleSymbol {
  readonly module: string;
  readonly name: string;
  readonly address: Address;
  readonly size: number;
}

/** What can be said of an address: by one module, or by all those of a process. */
export abstract class Text {
  abstract moduleAt(address: Address): Module | undefined;

  symbolAt(address: Address): ModuleSymbol | undefined {
    const module = this.moduleAt(address);
    return module?.place(module.file.symbols.byAddress(address - module.bias));
  }

  lineAt(address: Address): SourceLine | undefined {
    const module = this.moduleAt(address);
    return module?.file.lineAt(address - module.bias);
  }

  ruleAt(pc: Address): FrameRule | undefined {
    const module = this.moduleAt(pc);
    return module?.file.frames?.ruleAt(pc - module.bias);
  }

  switchesStacks(pc: Address): boolean {
    const module = this.moduleAt(pc);
    return module?.file.switchesStacks(pc - module.bias) ?? false;
  }

  /** Whether the byte before this address is the last of a function. */
  endsFunction(address: Address): boolean {
    const module = this.moduleAt(address - 1);
    const end = module?.file.frames?.endOfFunction(address - 1 - module.bias);
    if (module && end !== undefined) return end + module.bias === address;
    const symbol = this.symbolAt(address - 1);
    return symbol !== undefined && symbol.address + symbol.size === address;
  }

  /** As the file has them, so without any probe's patch. */
  bytesAt(address: Address, length: number): Uint8Array | undefined {
    const module = this.moduleAt(address);
    return unlessDamaged(() => module?.elf?.bytesAt(address - module.bias, length), undefined);
  }

  holds(address: Address, code: readonly number[]): boolean {
    const bytes = this.bytesAt(address, code.length);
    return bytes !== undefined && code.every((byte, i) => bytes[i] === byte);
  }
}

export class Module extends Text {
  readonly elf: Elf | undefined;
  readonly start: Address;
  readonly end: Address;

  constructor(
    /** Its name in probe descriptions and stack frames. */
    readonly name: string,
    readonly file: ObjectFile,
    /** What was added to the file's addresses as it was loaded. */
    readonly bias = 0,
  ) {
    super();
    this.elf = file.elf;
    this.start = file.start + bias;
    this.end = file.end + bias;
  }

  moduleAt(): Module {
    return this;
  }

  symbol(name: string): ModuleSymbol | undefined {
    return this.place(this.file.symbols.byName(name));
  }

  place(symbol: ElfSymbol | undefined): ModuleSymbol | undefined {
    return symbol && { module: this.name, name: symbol.name, address: symbol.address + this.bias, size: symbol.size };
  }
}
