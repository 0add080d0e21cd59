// A kernel, a program or a library, with all that can be learnt of it, at the addresses that the file itself gives.
// Each table is read when it is first asked for. One that is damaged is empty, since the guest runs the file anyway.
import { ImageError, unlessDamaged } from '../error.js';
import { FrameTable } from './cfi.js';
import { type FileFinder, findDebugFile } from './debug-file.js';
import { LineTable, type SourceLine } from './dwarf/lines.js';
import { ProgramTypes } from './dwarf/program.js';
import { type Linking, readLinking } from './dynamic.js';
import type { Elf, Segment } from './elf.js';
import { SymbolTable } from './symbols.js';

const NO_SYMBOLS = new SymbolTable([]);
const GO_STACK_SWITCHES =
  /^(runtime\.)?(systemstack|morestack|mcall|gogo|goexit|mstart|clone|rt0_go|asmcgocall|cgocallback|nanotime1|walltime|switchToCrashStack0)(\.abi0)?$/;

export class ObjectFile {
  readonly frames: FrameTable | undefined;
  readonly loadable: readonly Segment[];
  readonly linking: Linking | undefined;
  /** The bounds of the addresses that it takes. */
  readonly start: number;
  readonly end: number;

  private readonly isGo: boolean;
  private separate: { file: Elf | undefined } | undefined;
  private allSymbols: SymbolTable | undefined;
  private readTypes: ProgramTypes | string | undefined;
  private lines: { table: LineTable | undefined } | undefined;

  constructor(
    readonly path: string,
    /** Undefined if the host cannot make sense of a file that the guest's kernel could run. */
    readonly elf: Elf | undefined,
    private readonly findFile: FileFinder = () => [],
  ) {
    this.frames = elf && new FrameTable(elf);
    this.loadable = unlessDamaged(() => elf?.loadable, undefined) ?? [];
    this.linking = unlessDamaged(() => elf && readLinking(elf), undefined);
    this.isGo = unlessDamaged(() => elf?.section('.go.buildinfo'), undefined) !== undefined;
    this.start = Math.min(...this.loadable.map(({ address }) => address));
    this.end = Math.max(...this.loadable.map(({ address, memorySize }) => address + memorySize));
  }

  get fileName(): string {
    return this.path.slice(this.path.lastIndexOf('/') + 1);
  }

  /** Whether it has no symbols but those that it exports, even in a separate debug file. */
  get isStripped(): boolean {
    return !this.holderOf('.symtab');
  }

  get symbols(): SymbolTable {
    this.allSymbols ??= unlessDamaged(() => (this.holderOf('.symtab') ?? this.elf)?.symbols, undefined) ?? NO_SYMBOLS;
    return this.allSymbols;
  }

  /** Whether the code here moves to another stack, or starts one, and its call frame information does not say so. */
  switchesStacks(address: number): boolean {
    return this.isGo && GO_STACK_SWITCHES.test(this.symbols.byAddress(address)?.name ?? '');
  }

  lineAt(address: number): SourceLine | undefined {
    if (!this.lines) {
      const holder = this.holderOf('.debug_line');
      this.lines = { table: unlessDamaged(() => holder && new LineTable(holder), undefined) };
    }
    return this.lines.table?.at(address);
  }

  /** Or why it has none. */
  get types(): ProgramTypes | string {
    try {
      const holder = this.holderOf('.debug_info');
      this.readTypes ??= holder ? new ProgramTypes(holder) : `${this.path} was compiled without -g`;
    } catch (error) {
      if (!(error instanceof ImageError)) throw error;
      this.readTypes = error.message;
    }
    return this.readTypes;
  }

  /** The file itself or its separate debug file, whichever has the section. */
  holderOf(section: string): Elf | undefined {
    const { elf } = this;
    const find = () => {
      if (!elf || elf.section(section)) return elf;
      this.separate ??= { file: findDebugFile(elf, this.path, this.findFile) };
      return this.separate.file?.section(section) && this.separate.file;
    };
    return unlessDamaged(find, undefined);
  }
}
