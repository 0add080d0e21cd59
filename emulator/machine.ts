/** A whole computer: a processor, RAM, the clock and the devices of docs/hardware.md. */
import type { Alarm } from './clock.js';
import { Core, type MachineObserver, type StopReason } from './core.js';
import type { Address, Architecture, Cpu, TrapHandler } from './cpu.js';
import { Bus, DEVICE_BASE } from './devices/bus.js';
import { Console, type ConsoleHost } from './devices/console.js';
import { Disk, type DiskStorage } from './devices/disk.js';
import { Link, type LinkHost } from './devices/link.js';
import { System } from './devices/system.js';
import { Timer } from './devices/timer.js';
import type { Engine, EngineLibrary } from './engine/engine.js';
import type { Memory } from './memory.js';
import { PROCESSORS } from './processors.js';

export type { MachineObserver, StopReason } from './core.js';
export { Line } from './devices/device.js';
export { type DiskStorage, SECTOR_SIZE } from './devices/disk.js';

const MIB = 2 ** 20;
/** x86-64 starts with page tables for this much, and it leaves room in a WebAssembly heap. */
const MAX_MEMORY = 1024 * MIB;

export interface MachineOptions {
  readonly architecture: Architecture;
  /** From `openEngine` in engine/open.ts. */
  readonly engine: EngineLibrary;
  /** Bytes of RAM: a whole number of MiB, up to 1 GiB. */
  readonly memorySize: number;
  readonly seed: number;
  readonly kernel: {
    readonly entry: Address;
    /** RAM starts as zeros, so a segment's bss needs no bytes. */
    readonly segments: readonly { readonly physical: number; readonly bytes: Uint8Array }[];
  };
  readonly disk?: DiskStorage;
}

export class Machine {
  readonly cpu: Cpu;
  readonly memory: Memory;
  readonly console: ConsoleHost;
  readonly link: LinkHost;
  /** The timer's profile channel. */
  readonly profileAlarm: Alarm;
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
    const core = new Core(engine, PROCESSORS[options.architecture]);
    const { clock, interrupts, memory } = core;
    const system = new System(memory.size, options.seed, core);
    const timer = new Timer(clock, interrupts);
    const console = new Console(interrupts);
    const link = new Link(memory, interrupts);
    this.bus = new Bus([system, interrupts, timer, console, new Disk(options.disk, memory, clock, interrupts), link]);
    engine.mapDevices(DEVICE_BASE, this.bus.size, this.bus);

    this.core = core;
    this.cpu = core.processor;
    this.memory = memory;
    this.console = console;
    this.link = link;
    this.profileAlarm = timer.profile;
    this.epoch = system.epoch;

    for (const { physical, bytes } of options.kernel.segments) memory.bytes.set(bytes, physical);
    core.processor.reset(options.kernel.entry);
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

  /** Nanoseconds since reset. */
  get now(): number {
    return this.core.clock.now;
  }

  /** Lets guest time pass, for work that the host did in the guest's place. */
  charge(nanoseconds: number): void {
    this.core.clock.charge(Math.round(nanoseconds));
  }

  /** How much of `now` was skipped while the processor was idle. A caller that keeps pace sleeps as this grows. */
  get idleTime(): number {
    return this.core.idleTime;
  }

  /** Handlers are offered a probe trap in the order in which they were added. */
  addTrapHandler(handler: TrapHandler): void {
    this.core.trapHandlers = [...this.core.trapHandlers, handler];
  }

  removeTrapHandler(handler: TrapHandler): void {
    this.core.trapHandlers = this.core.trapHandlers.filter((other) => other !== handler);
  }

  /** Must follow every write to guest code. It is cheap: the translations are dropped when the guest next runs. */
  codeChanged(physical: number, length: number): void {
    this.core.codeChanged(physical, length);
  }

  /** Raises one of the interrupt controller's lines. See `Line`. */
  raise(line: number): void {
    this.core.interrupts.raise(line);
  }

  isDevice(physical: number): boolean {
    return physical >= DEVICE_BASE && physical < DEVICE_BASE + this.bus.size;
  }

  get deviceReads(): number {
    return this.bus.reads;
  }

  get interruptsTaken(): number {
    return this.core.interruptsTaken;
  }

  /**
   * Sets or removes the observer, between runs or in a trap handler. It changes nothing that the guest can see. Turning
   * `instruction` on or off makes the engine translate all code again, and while it is on the guest runs slowly.
   */
  observe(observer: MachineObserver | undefined): void {
    this.core.observe(observer);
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
