/** A whole computer: CPUs, RAM, clocks and the devices of docs/hardware.md. */
import type { Alarm } from './clock.js';
import { Core, type StopReason } from './core.js';
import type { Address, Architecture, Cpu, TrapHandler } from './cpu.js';
import type { Coverage, Debugger } from './debugger.js';
import { Bus, DEVICE_BASE } from './devices/bus.js';
import { Console, type ConsoleHost } from './devices/console.js';
import { banked } from './devices/device.js';
import { Disk, type DiskStorage } from './devices/disk.js';
import { Link, type LinkHost } from './devices/link.js';
import { Processors } from './devices/processors.js';
import { System } from './devices/system.js';
import { Timer } from './devices/timer.js';
import type { Engine, EngineLibrary } from './engine/engine.js';
import type { Memory } from './memory.js';
import type { MachineObserver } from './onlookers.js';
import type { RefusedInstruction } from './processor.js';
import { PROCESSORS } from './processors.js';

export type { StopReason } from './core.js';
export { Line } from './devices/device.js';
export { type DiskStorage, SECTOR_SIZE } from './devices/disk.js';
export type { MachineObserver } from './onlookers.js';

const MIB = 2 ** 20;
/** x86-64 starts with page tables for this much, and it leaves room in a WebAssembly heap. */
const MAX_MEMORY = 1024 * MIB;
export const MAX_CPUS = 8;

export interface MachineOptions {
  readonly architecture: Architecture;
  /** From `openEngine` in engine/open.ts. */
  readonly engine: EngineLibrary;
  /** Bytes of RAM: a whole number of MiB, up to 1 GiB. */
  readonly memorySize: number;
  readonly seed: number;
  /** From 1, the default, to MAX_CPUS. */
  readonly cpus?: number;
  /** Lets the seed choose a hostile order of turns. */
  readonly chaos?: boolean;
  readonly kernel: {
    readonly entry: Address;
    /** RAM starts as zeros, so a segment's bss needs no bytes. */
    readonly segments: readonly { readonly physical: number; readonly bytes: Uint8Array }[];
  };
  readonly disk?: DiskStorage;
}

export class Machine {
  /** The CPU whose turn it is. It is always the same object. */
  readonly cpu: Cpu;
  readonly cpuCount: number;
  readonly chaos: boolean;
  readonly memory: Memory;
  readonly console: ConsoleHost;
  readonly link: LinkHost;
  /** The profile channel of each CPU's timer. */
  readonly profileAlarms: readonly Alarm[];
  /** The time of day at boot, in seconds since 1970. */
  readonly epoch: number;

  private readonly core: Core;
  private readonly bus: Bus;

  /** Throws a RangeError if the kernel or the memory size does not fit, and an EngineError for an unknown engine. */
  static async create(options: MachineOptions): Promise<Machine> {
    checkMemory(options);
    const engine = await options.engine.create(options.architecture, options.memorySize);
    try {
      return new Machine(engine, options);
    } catch (error) {
      engine.close();
      throw error;
    }
  }

  private constructor(engine: Engine, options: MachineOptions) {
    const { cpus = 1, chaos = false, seed } = options;
    const core = new Core(engine, PROCESSORS[options.architecture], { cpus, chaos, seed });
    const { memory, slots } = core;
    const system = new System(memory.size, seed, core);
    const controllers = slots.map(({ interrupts }) => interrupts);
    const timers = slots.map(({ clock, interrupts }) => new Timer(clock, interrupts));
    // The console, the disk and the link interrupt CPU 0.
    const [{ clock, interrupts }] = slots;
    const console = new Console(interrupts);
    const disk = new Disk(options.disk, memory, clock, interrupts, () => core.now);
    const link = new Link(memory, interrupts);
    const devices = [
      system,
      banked(controllers, core),
      banked(timers, core),
      console,
      disk,
      link,
      new Processors(core),
    ];
    this.bus = new Bus(devices, () => core.current.deviceReads++);
    engine.mapDevices(DEVICE_BASE, this.bus.size, this.bus);

    this.core = core;
    this.cpu = core.processor;
    this.memory = memory;
    this.console = console;
    this.link = link;
    this.cpuCount = cpus;
    this.chaos = chaos;
    this.profileAlarms = timers.map(({ profile }) => profile);
    this.epoch = system.epoch;

    for (const { physical, bytes } of options.kernel.segments) memory.bytes.set(bytes, physical);
    core.reset(options.kernel.entry);
  }

  /**
   * Runs until guest time `until`, which it may pass by a few instructions, or until there is another reason to stop.
   * How a run is cut into calls changes nothing that the guest can see. What a callback throws is thrown from here.
   */
  run(until: number): StopReason {
    return this.core.run(until);
  }

  /** From a trap handler or a device's callback: makes `run` return at the guest's next jump, or as the trap ends. */
  requestStop(): void {
    this.core.requestStop();
  }

  /** Why `run` returns 'halted': "triple fault", for one. */
  get haltReason(): string | undefined {
    return this.core.haltReason;
  }

  /** Nanoseconds since reset, on the CPU whose turn it is. */
  get now(): number {
    return this.core.now;
  }

  timeOf(cpu: number): number {
    return this.core.slots[cpu].clock.now;
  }

  get currentCpu(): number {
    return this.core.current.number;
  }

  /** Calls `action` with another CPU as the current one. Call it between runs or from a trap handler. */
  onCpu<Result>(cpu: number, action: () => Result): Result {
    const { core } = this;
    const { current } = core;
    core.switchTo(core.slots[cpu]);
    try {
      return action();
    } finally {
      core.switchTo(current);
    }
  }

  /** Between runs: stalls each CPU until it is as far as the furthest, so that all that follows comes later. */
  synchronize(): void {
    const { latest, slots } = this.core;
    for (const { clock } of slots) clock.reach(latest);
  }

  /** From a firing: a place at which, under chaos, the turn may end and other CPUs run. */
  giveWay(): void {
    this.core.giveWay();
  }

  /** `listener` is called at each such end of a turn, just before the firing goes on. */
  onSuspension(listener: (() => void) | undefined): void {
    this.core.onSuspension = listener;
  }

  /** An alarm of the host's own, on CPU 0's clock. The guest is not interrupted by it. */
  createAlarm(ring: () => void): Alarm {
    return this.core.slots[0].clock.createAlarm(ring);
  }

  /** Lets guest time pass, for work that the host did in the guest's place. */
  charge(nanoseconds: number): void {
    this.core.current.clock.charge(Math.round(nanoseconds));
  }

  /** How much of `now` was skipped while every CPU was idle. A caller that keeps pace sleeps as this grows. */
  get idleTime(): number {
    return this.core.idleTime;
  }

  /** The nanoseconds that the CPUs have together spent on the guest's own instructions. */
  get workingTime(): number {
    return this.core.slots.reduce((total, { clock }) => total + clock.working, 0);
  }

  /** Handlers are offered a probe trap in the order in which they were added. */
  addTrapHandler(handler: TrapHandler): void {
    this.core.trapHandlers = [...this.core.trapHandlers, handler];
  }

  removeTrapHandler(handler: TrapHandler): void {
    this.core.trapHandlers = this.core.trapHandlers.filter((other) => other !== handler);
  }

  /** `listener` is told of each illegal instruction in user mode, before the guest is. */
  onRefusal(listener: (instruction: RefusedInstruction) => void): void {
    this.core.refused = listener;
  }

  /** Must follow every write to guest code. It is cheap: the translations are dropped when the guest next runs. */
  codeChanged(physical: number, length: number): void {
    this.core.codeChanged(physical, length);
  }

  /** Raises one of a CPU's interrupt lines. See `Line`. */
  raise(line: number, cpu = this.currentCpu): void {
    this.core.slots[cpu].interrupts.raise(line);
  }

  isDevice(physical: number): boolean {
    return physical >= DEVICE_BASE && physical < DEVICE_BASE + this.bus.size;
  }

  /** This and the next are counts of the current CPU. */
  get deviceReads(): number {
    return this.core.current.deviceReads;
  }

  get interruptsTaken(): number {
    return this.core.current.interruptsTaken;
  }

  /**
   * Sets or removes the observer, between runs or in a trap handler. It changes nothing that the guest can see. Turning
   * `instruction` on or off makes the engine translate all code again, and while it is on the guest runs slowly.
   */
  observe(observer: MachineObserver | undefined): void {
    this.core.onlookers.observer = observer;
    this.core.current.clock.stopSoon();
  }

  /** Call it before the first run. */
  attach(attached: Debugger): void {
    this.core.onlookers.attach(attached);
  }

  /** From the guest's next jump. Each change makes the engine translate all code again. */
  showDebugger(coverage: Coverage): void {
    const { onlookers, current } = this.core;
    if (coverage === onlookers.debugged) return;
    onlookers.debugged = coverage;
    current.clock.stopSoon();
  }

  /** The current CPU's registers, in gdb's order and the guest's byte order. */
  registerImage(): Uint8Array[] {
    return this.core.processor.registerImage();
  }

  /** Frees the engine. `cpu` and `memory` must not be used afterwards. */
  close(): void {
    this.core.engine.close();
  }
}

function checkMemory({ memorySize, kernel }: MachineOptions): void {
  if (!(memorySize >= MIB && memorySize <= MAX_MEMORY && memorySize % MIB === 0)) {
    throw new RangeError(`memory size must be a whole number of MiB from 1 to ${MAX_MEMORY / MIB}`);
  }
  for (const { physical, bytes } of kernel.segments) {
    if (physical >= 0 && physical + bytes.length <= memorySize) continue;
    throw new RangeError(
      `the kernel's segment at physical address 0x${physical.toString(16)} does not fit in ${memorySize / MIB} MiB`,
    );
  }
}
