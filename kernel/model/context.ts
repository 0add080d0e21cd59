/** One CPU of a running kernel, as probe context sees it. dtrace/target.ts says what each method is for. */
import { joinAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import { Line, type Machine } from '../../emulator/machine.js';
import type { Executables } from './executables.js';
import type { Frames } from './frames.js';
import type { KernelLayout } from './layout.js';
import type { Loader } from './loads.js';
import type { KernelMemory } from './memory.js';
import type { Processes } from './processes.js';
import type { ThreadNotes } from './thread-notes.js';

export interface ContextParts {
  readonly machine: Machine;
  readonly layout: KernelLayout;
  readonly memory: KernelMemory;
  readonly loader: Loader;
  readonly frames: Frames;
  readonly processes: Processes;
  readonly executables: Executables;
  readonly notes: ThreadNotes;
  readonly seed: number;
  onBreakpoint(probe: string): void;
}

export class CpuContext {
  readonly epoch: number;
  readonly givesWay: boolean;

  private readonly machine: Machine;
  private readonly memory: KernelMemory;
  private readonly loader: Loader;
  private readonly processes: Processes;
  /** The address of this CPU's `struct cpu`. */
  private readonly self: Address;
  private readonly cpuField;
  private readonly field;
  private readonly space: number;
  private readonly notes: ThreadNotes;
  /** Process 0, which the code that boots the kernel is about to become. */
  private readonly first: { readonly thread: Address; readonly proc: Address };
  private readonly sizes: { readonly thread: number; readonly proc: number };
  private readonly heartbeat: Address | undefined;
  private randomState: number;

  constructor(
    private readonly parts: ContextParts,
    readonly cpu: number,
  ) {
    const { layout } = parts;
    this.machine = parts.machine;
    this.memory = parts.memory;
    this.loader = parts.loader;
    this.processes = parts.processes;
    this.epoch = parts.machine.epoch;
    this.givesWay = parts.machine.chaos;
    this.self = layout.elements('cpus', 'cpu')[cpu];
    this.cpuField = layout.offsets('cpu', 'thread', 'dtrace.request', 'dtrace.message');
    this.field = layout.offsets('thread', 'tid', 'proc', 'frame', 'error', 'dtrace_signal', 'dtrace_stop');
    this.first = { thread: layout.address('threads'), proc: layout.address('procs') };
    this.sizes = { thread: layout.size('thread'), proc: layout.size('proc') };
    const beats = 'dtrace.heartbeats';
    this.heartbeat = layout.has('cpu', beats) ? this.self + layout.offset('cpu', beats) : undefined;
    this.space = layout.offset('proc', 'space');
    this.notes = parts.notes;
    this.randomState = parts.seed ^ cpu;
  }

  maskInterrupts(): number {
    return this.machine.cpu.maskInterrupts();
  }

  restoreInterrupts(saved: number): void {
    this.machine.cpu.restoreInterrupts(saved);
  }

  ipl(saved: number): number {
    return this.parts.frames.ipl(saved);
  }

  isDevice(low: number, high: number, size: number): boolean {
    return this.loader.isDevice(low, high, size);
  }

  isUser(_low: number, high: number): boolean {
    return high >= 0;
  }

  setNoFault(on: boolean): void {
    this.loader.setNoFault(this.cpu, on);
  }

  load(low: number, high: number, size: number, out: Int32Array, at: number): boolean {
    return this.loader.load(low, high, size, out, at);
  }

  storeUser(low: number, high: number, byte: number): boolean {
    return this.loader.storeUser(low, high, byte);
  }

  thread(): Address {
    return this.memory.long(this.self + this.cpuField.thread) || this.first.thread;
  }

  /** The address of the running `struct proc`. */
  proc(): Address {
    return this.memory.long(this.thread() + this.field.proc) || this.first.proc;
  }

  /** The `struct trapframe` with the running thread's user registers, or undefined for a thread of the kernel's own. */
  userFrame(): Address | undefined {
    if (this.memory.long(this.proc() + this.space) === 0) return undefined;
    return this.memory.long(this.thread() + this.field.frame);
  }

  threadKey(): number {
    return this.notes.key(this.thread());
  }

  tid(): number {
    return this.memory.int(this.thread() + this.field.tid);
  }

  pid(): number {
    return this.processes.pid(this.proc());
  }

  ppid(): number {
    return this.processes.ppid(this.proc());
  }

  uid(): number {
    return this.processes.uid(this.proc());
  }

  gid(): number {
    return this.processes.gid(this.proc());
  }

  owner(): number {
    return this.memory.long(this.proc() + this.space) === 0 ? -1 : this.uid();
  }

  describesProcess(low: number, high: number, size: number): boolean {
    const address = joinAddress(low, high);
    const thread = this.thread();
    const proc = this.proc();
    if (address >= thread && address + size <= thread + this.sizes.thread) return true;
    if (address >= proc && address + size <= proc + this.sizes.proc) return true;
    return size <= 4 && address === this.processes.addressOfPpid(proc);
  }

  heartbeats(): number | undefined {
    return this.heartbeat === undefined ? undefined : this.memory.int(this.heartbeat);
  }

  errno(): number {
    return this.memory.int(this.thread() + this.field.error);
  }

  execname(out: Uint8Array, at: number, limit: number): number {
    return this.processes.copyName(this.proc(), out, at, limit);
  }

  program(): number {
    return this.parts.executables.mapOf(this.proc())?.id ?? 0;
  }

  progenyOf(pid: number): boolean {
    return this.processes.descendsFrom(this.proc(), pid);
  }

  timestamp(): number {
    return this.machine.timeOf(this.cpu);
  }

  vtimestamp(): number {
    return this.notes.virtualTime(this.thread(), this.machine.now);
  }

  /** The SplitMix32 generator: a counter, and a hash that scatters it. */
  random(): number {
    this.randomState = (this.randomState + 0x9e3779b9) | 0;
    let bits = this.randomState;
    bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return (bits ^ (bits >>> 15)) >>> 0;
  }

  raise(signal: number): void {
    this.memory.setInt(this.thread() + this.field.dtrace_signal, signal);
    this.machine.raise(Line.tracer);
  }

  stop(): void {
    this.memory.setInt(this.thread() + this.field.dtrace_stop, 1);
    this.machine.raise(Line.tracer);
  }

  panic(probe: string): void {
    const { layout } = this.parts;
    const request = this.self + this.cpuField['dtrace.request'];
    // The first request stands: others may fire before the kernel takes the interrupt.
    if (this.memory.int(request) !== 0) return;
    const capacity = layout.length('cpu', 'dtrace.message');
    const message = `dtrace: panic action at probe ${probe}`;
    this.memory.setString(this.self + this.cpuField['dtrace.message'], capacity, message);
    this.memory.setInt(request, layout.constant('DTRACE_REQUEST_PANIC'));
    this.machine.raise(Line.tracer);
  }

  breakpoint(probe: string): void {
    this.parts.onBreakpoint(probe);
  }

  /** Passes guest time that `vtimestamp` leaves out: that of `chill()`, and the cost of each firing. */
  chill(nanoseconds: number): void {
    this.machine.charge(nanoseconds);
    this.notes.discount(this.thread(), nanoseconds);
  }

  giveWay(): void {
    this.machine.giveWay();
  }

  wakeConsumers(): void {
    this.machine.requestStop();
  }
}
