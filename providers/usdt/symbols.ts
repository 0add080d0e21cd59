/** What the names in a probe's operands stand for. A note spells them as the compiler did, for one source file. */
import type { Address } from '../../emulator/cpu.js';
import { type Elf, SegmentType } from '../../images/elf/elf.js';
import { type ElfSymbol, UNDEFINED_SECTION } from '../../images/elf/symbols.js';
import { unlessDamaged } from '../../images/error.js';
import { type Names, UnreadableOperand } from '../sdt/place.js';

const THREAD_OFFSET = '@tpoff';

export class OperandSymbols {
  private readonly byName = new Map<string, ElfSymbol[]>();
  /** For each static symbol, the entry for its source file, which comes before it in the table. */
  private readonly files = new Map<ElfSymbol, ElfSymbol>();

  constructor(
    private readonly elf: Elf,
    private readonly bias: number,
  ) {
    let file: ElfSymbol | undefined;
    for (const symbol of unlessDamaged(() => elf.symbols.all, [])) {
      // An entry without a name comes before the hidden symbols, which were global until the program was linked.
      if (symbol.type === 'file') file = symbol.name === '' ? undefined : symbol;
      if (symbol.type === 'file' || symbol.section === UNDEFINED_SECTION) continue;
      if (file && symbol.binding === 'local') this.files.set(symbol, file);
      const namesakes = this.byName.get(symbol.name);
      if (namesakes) namesakes.push(symbol);
      else this.byName.set(symbol.name, [symbol]);
    }
  }

  /** As the code at this address would mean them. */
  seenFrom(address: Address): Names {
    return (name) => {
      if (name.endsWith(THREAD_OFFSET)) {
        return this.find(name.slice(0, -THREAD_OFFSET.length), address).address - this.threadStorageSize();
      }
      if (name.includes('@'))
        throw new UnreadableOperand(`the linker decides what ${name} means, and leaves no record`);
      return this.find(name, address).address + this.bias;
    };
  }

  private find(name: string, from: Address): ElfSymbol {
    const namesakes = this.byName.get(name) ?? [];
    if (namesakes.length === 0) throw new UnreadableOperand(`the program has no symbol ${name}`);
    if (namesakes.length === 1) return namesakes[0];

    // Only a static function's symbol says which file it is from.
    const user = this.elf.symbols.byAddress(from - this.bias);
    const file = user && this.files.get(user);
    const inFile = (wanted: ElfSymbol | undefined) => namesakes.find((symbol) => this.files.get(symbol) === wanted);
    const meant = file && (inFile(file) ?? inFile(undefined));
    if (!meant) throw new UnreadableOperand(`${name} is ambiguous: ${namesakes.length} symbols have that name`);
    return meant;
  }

  /** A program's thread-local variables lie just below the address in the thread register. */
  private threadStorageSize(): number {
    const segment = this.elf.segments.find(({ type }) => type === SegmentType.TLS);
    if (!segment) throw new UnreadableOperand('the program has no thread-local storage');
    const alignment = Math.max(segment.alignment, 1);
    return Math.ceil(segment.memorySize / alignment) * alignment;
  }
}
