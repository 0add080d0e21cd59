/**
 * A kernel running on a machine, read through the image's own symbols and types. This is what providers work on, and
 * it has the shape of the `Target` that DTrace declares.
 */
import type { Address, Cpu } from '../../emulator/cpu.js';
import type { EngineLibrary } from '../../emulator/engine/engine.js';
import { Machine } from '../../emulator/machine.js';
import { makeDisk } from '../../images/disk/make.js';
import type { SparseDisk } from '../../images/disk/storage.js';
import type { FileFinder } from '../../images/elf/debug-file.js';
import { demangle } from '../../images/elf/demangle.js';
import type { SourceLine } from '../../images/elf/dwarf/lines.js';
import type { Elf } from '../../images/elf/elf.js';
import { ObjectFile } from '../../images/elf/object-file.js';
import type { Entry } from '../../images/entries.js';
import type { Image } from '../../images/image.js';
import type { TypeTable } from '../../images/types.js';
import { CpuContext } from './context.js';
import { Executables } from './executables.js';
import { type GuestStopped, KERNEL_MODULE, postMortem } from './failure.js';
import { Files } from './files.js';
import type { Frames } from './frames.js';
import { KernelLayout } from './layout.js';
import { Loader, type LoadPolicy } from './loads.js';
import { KernelMemory } from './memory.js';
import { Module, type ModuleSymbol } from './module.js';
import { A_OUT, aliasesOf, libraryName } from './module-names.js';
import { ObjectFiles } from './object-files.js';
import { Processes } from './processes.js';
import { Refusals } from './refusals.js';
import { lineOfFrame } from './source-lines.js';
import { SparcFrames } from './sparc.js';
import { ThreadNotes } from './thread-notes.js';
import { X86Frames } from './x86.js';

const FRAMES = { x86_64: X86Frames, sparc64: SparcFrames };

export interface GuestOptions {
  readonly image: Image;
  /** The root file system. */
  readonly files: readonly Entry[];
  /** Looks outside the guest for a program's separate debug file. */
  readonly findOnHost?: FileFinder;
  readonly engine: EngineLibrary;
  readonly memorySize: number;
  readonly seed: number;
  readonly loads: LoadPolicy;
  readonly cpus?: number;
  readonly chaos?: boolean;
  readonly sabotage?: ReadonlySet<string>;
}

/** Something of which each CPU has its own. */
export interface OnePerCpu<Value> {
  /** That of the CPU whose turn it is. */
  readonly current: Value;
  readonly all: readonly Value[];
}

export class Guest {
  readonly kernelModule = KERNEL_MODULE;
  readonly cpu: Cpu;
  readonly kernel: Elf;
  readonly types: TypeTable;
  readonly memory: KernelMemory;
  readonly loader: Loader;
  readonly frames: Frames;
  readonly kernelText: Module;
  readonly processes: Processes;
  readonly files: Files;
  readonly executables: Executables;
  readonly cpus: readonly CpuContext[];
  /** The safeguards that were taken away, for the patchers that all providers share. */
  readonly sabotage: ReadonlySet<string>;
  /** Each is told when a provider finds, too late to refuse them, that probes cannot work. */
  readonly warningListeners = new Set<(message: string) => void>();
  readonly refusals = new Refusals();
  /** Told of each `breakpoint()` action. */
  onBreakpoint: ((probe: string) => void) | undefined;

  /** The machine is at reset: nothing has run yet. */
  static async create(options: GuestOptions): Promise<Guest> {
    const { image, engine, memorySize, seed, cpus = 1, chaos } = options;
    const { architecture, kernel } = image;
    const layout = new KernelLayout(image);
    const supported = layout.elements('cpus', 'cpu').length;
    if (cpus > supported) {
      const most = supported === 1 ? 'has no support for more than one CPU' : `supports at most ${supported} CPUs`;
      throw new RangeError(`cannot boot with ${cpus} CPUs: this image's kernel ${most}`);
    }
    const disk = makeDisk(options.files, architecture);
    const segments = kernel.loadable.map(({ physicalAddress, bytes }) => ({ physical: physicalAddress, bytes }));
    const machine = await Machine.create({
      architecture,
      engine,
      memorySize,
      seed,
      cpus,
      chaos,
      disk,
      kernel: { entry: kernel.entry, segments },
    });
    try {
      return new Guest(machine, layout, disk, options);
    } catch (error) {
      machine.close();
      throw error;
    }
  }

  private constructor(
    readonly machine: Machine,
    readonly layout: KernelLayout,
    readonly disk: SparseDisk,
    { image, loads, seed, files: root, findOnHost, sabotage = new Set() }: GuestOptions,
  ) {
    this.sabotage = sabotage;
    const { cpu } = machine;
    const memory = new KernelMemory(machine.memory, image.kernel);
    const loader = new Loader({ machine, layout, memory, policy: loads, failure: (why) => this.failure(why) });
    const frames = new FRAMES[image.architecture]({ cpu, layout, memory, loader, machine });
    const processes = new Processes(layout, memory);
    const files = new Files(layout, memory, disk);
    const sources = { architecture: image.architecture, root, findOnHost };
    const executables = new Executables(layout, memory, new ObjectFiles(layout, memory, files, sources));

    this.cpu = cpu;
    this.kernel = image.kernel;
    this.types = image.types;
    this.memory = memory;
    this.loader = loader;
    this.frames = frames;
    this.kernelText = new Module(KERNEL_MODULE, new ObjectFile(KERNEL_MODULE, image.kernel));
    this.processes = processes;
    this.files = files;
    this.executables = executables;
    const notes = new ThreadNotes(layout, memory);
    const onBreakpoint = (probe: string) => this.onBreakpoint?.(probe);
    const parts = { machine, layout, memory, loader, frames, processes, executables, notes, seed, onBreakpoint };
    this.cpus = Array.from({ length: machine.cpuCount }, (_, number) => new CpuContext(parts, number));
    machine.onRefusal((instruction) => this.refusals.note(this.context.pid(), instruction));
  }

  /** Of the CPU whose turn it is. */
  get context(): CpuContext {
    return this.cpus[this.machine.currentCpu];
  }

  /** Other CPUs may fire in the middle of a firing, so whatever a provider keeps during one is made with this. */
  perCpu<Value>(make: (cpu: number) => Value): OnePerCpu<Value> {
    const { machine } = this;
    const all = this.cpus.map(({ cpu }) => make(cpu));
    return {
      all,
      get current() {
        return all[machine.currentCpu];
      },
    };
  }

  synchronize(): void {
    this.machine.synchronize();
  }

  every(period: number, action: () => void): () => void {
    const { machine } = this;
    const alarm = machine.createAlarm(() => {
      alarm.set(machine.now + period);
      action();
    });
    alarm.set(machine.now + period);
    return () => alarm.remove();
  }

  get byteOrder(): 'little' | 'big' {
    return this.cpu.byteOrder;
  }

  get registers(): Readonly<Record<string, number>> {
    return this.frames.registers;
  }

  now(): number {
    return this.machine.now;
  }

  userOf(pid: number): number | undefined {
    const process = this.processes.find(pid);
    return process && this.processes.uid(process.address);
  }

  kernelSymbol(name: string): ModuleSymbol | undefined {
    return this.kernelText.symbol(name);
  }

  kernelSymbolAt(address: Address): ModuleSymbol | undefined {
    return this.kernelText.symbolAt(address);
  }

  userSymbolAt(program: number, address: Address): ModuleSymbol | undefined {
    return this.executables.byId(program)?.symbolAt(address);
  }

  userModuleAt(program: number, address: Address): string | undefined {
    return this.executables.byId(program)?.moduleAt(address)?.name;
  }

  lineOfFrame(program: number | undefined, pc: Address, mayBeCaller: boolean): SourceLine | undefined {
    const text = program === undefined ? this.kernelText : this.executables.byId(program);
    return text && lineOfFrame(this.cpu.architecture, text, pc, mayBeCaller);
  }

  *programTypes(pid: number, module: string): Generator<TypeTable> {
    const proc = this.processes.find(pid)?.address;
    const program = proc === undefined ? undefined : this.executables.of(proc);
    if (proc === undefined || !program) return;
    const isMeant = (...names: string[]) => module === '' || names.includes(module);
    const libraries = this.executables
      .librariesOf(proc)
      .filter((file) => isMeant(libraryName(file), ...aliasesOf(file)));
    for (const { types } of isMeant(A_OUT, program.name) ? [program.file, ...libraries] : libraries) {
      if (typeof types !== 'string') yield types.table;
    }
  }

  demangle(name: string): string {
    return demangle(name);
  }

  /** Why the guest can go no further: its panic if it has had one, and `otherwise` if nothing else says. */
  failure(otherwise: string): GuestStopped {
    const { machine, layout, memory } = this;
    return postMortem({ machine, layout, memory, symbols: this.kernel.symbols }, otherwise);
  }
}
