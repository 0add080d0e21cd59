/**
 * Counts what the guest does by watching each instruction, with no help from any provider: arrivals at addresses,
 * calls that begin and end, and system calls. Whatever is under way when the watching stops makes a count a range.
 */
import { joinAddress } from '../emulator/address.js';
import { type Address, type Architecture, type Cpu, UNMAPPED } from '../emulator/cpu.js';
import type { Guest } from '../kernel/model/guest.js';
import { type Range, within } from '../providers/patching/code.js';
import type { Rig } from './rig.js';

export class Count {
  least = 0;
  most = 0;

  add(certain = true): void {
    if (certain) this.least++;
    this.most++;
  }
}

export interface Calls {
  readonly text: Range;
  readonly entries: Count;
  readonly returns: Count;
}

interface Abi {
  readonly stackPointer: string;
  readonly callNumber: string;
  /** The trap that a system call raises. On x86-64 it raises none. */
  readonly callTrap: number | undefined;
  /** At a function's first instruction: where its return will lead, and with what stack pointer. */
  returnPoint(guest: Guest, sp: Address): [pc: Address, sp: Address];
}

const ABIS: Readonly<Record<Architecture, Abi>> = {
  x86_64: {
    stackPointer: 'rsp',
    callNumber: 'rax',
    callTrap: undefined,
    returnPoint({ cpu, machine }, sp) {
      const { words } = machine.memory;
      const at = cpu.translate(sp);
      return [at === UNMAPPED ? 0 : joinAddress(words[at >> 2], words[(at >> 2) + 1]), sp + 8];
    },
  },
  sparc64: {
    stackPointer: 'o6',
    callNumber: 'g1',
    callTrap: 0x16d,
    returnPoint: ({ cpu }, sp) => [cpu.address(cpu.registerNames.indexOf('o7')) + 8, sp],
  },
};

/** No instruction, with its delay slot, is longer. */
const LONGEST = 15;

interface Thread {
  /** The latest instruction of the kernel's text, and of the program's, that it came to. Copies do not count. */
  lastInKernel: Address;
  last: Address;
  /** An instruction of the program that a trap has cut short, and to which it may come back. */
  parked: Address | undefined;
  /** The system call that it is in. */
  call: number | undefined;
}

interface Pending {
  readonly calls: Calls;
  readonly sp: Address;
  readonly thread: Thread;
}

export class Tally {
  instructions = 0;
  /** By number. */
  readonly systemCalls = new Map<number, Count>();
  readonly threads = new Map<number, Thread>();

  private readonly arrivals = new Map<Address, Count>();
  private readonly functions = new Map<Address, Calls>();
  /** By the address that they return to. */
  private readonly pending = new Map<Address, Pending[]>();
  private readonly abi: Abi;
  private readonly stackPointer: number;
  private readonly callNumber: number;
  private readonly trampolines: Range;
  private readonly cpus;

  /** `inProgram` tells whether a user's address, at this moment, is one of the traced program's own. */
  constructor(
    private readonly rig: Rig,
    private readonly inProgram: (pc: Address) => boolean,
  ) {
    const { cpu, layout } = rig.guest;
    this.abi = ABIS[cpu.architecture];
    this.stackPointer = cpu.registerNames.indexOf(this.abi.stackPointer);
    this.callNumber = cpu.registerNames.indexOf(this.abi.callNumber);
    const start = layout.address('dtrace_trampolines');
    this.trampolines = { start, end: start + layout.extent('dtrace_trampolines') };
    this.cpus = rig.guest.perCpu(() => ({ inUserMode: false }));
  }

  /** These two must be asked for before the watching starts. */
  arrivalsAt(address: Address): Count {
    const count = this.arrivals.get(address) ?? new Count();
    this.arrivals.set(address, count);
    return count;
  }

  callsOf(text: Range): Calls {
    const calls = this.functions.get(text.start) ?? { text, entries: new Count(), returns: new Count() };
    this.functions.set(text.start, calls);
    return calls;
  }

  start(): void {
    this.rig.guest.machine.observe({ instruction: (cpu) => this.see(cpu), trap: (trap, cpu) => this.trap(trap, cpu) });
  }

  stop(): void {
    this.rig.guest.machine.observe(undefined);
  }

  private get thread(): Thread {
    const key = this.rig.guest.context.tid();
    let thread = this.threads.get(key);
    if (!thread) {
      thread = { lastInKernel: 0, last: 0, parked: undefined, call: undefined };
      this.threads.set(key, thread);
    }
    return thread;
  }

  private trap(trap: number, cpu: Cpu): void {
    if (!cpu.userMode) return;
    const { thread } = this;
    this.cpus.current.inUserMode = false;
    if (cpu.pc === thread.last || !this.inProgram(cpu.pc)) thread.parked = thread.last;
    if (trap === this.abi.callTrap) this.beginSystemCall(thread, cpu);
  }

  private beginSystemCall(thread: Thread, cpu: Cpu): void {
    thread.call = cpu.address(this.callNumber);
    const count = this.systemCalls.get(thread.call) ?? new Count();
    this.systemCalls.set(thread.call, count);
    count.add(false);
  }

  private see(cpu: Cpu): void {
    if (this.rig.watch.firing.length > 0) return;
    this.instructions++;
    const { pc, userMode } = cpu;
    const { thread } = this;
    const own = this.cpus.current;
    if (own.inUserMode && !userMode) this.beginSystemCall(thread, cpu);
    own.inUserMode = userMode;

    if (!userMode) {
      if (within(this.trampolines, pc)) return;
      // A string instruction is reported for each repetition.
      if (pc !== thread.lastInKernel) this.arrive(cpu, pc, thread, thread.lastInKernel, true);
      thread.lastInKernel = pc;
      return;
    }
    const wasInCall = thread.call !== undefined;
    if (thread.call !== undefined) (this.systemCalls.get(thread.call) as Count).least++;
    thread.call = undefined;
    if (!this.inProgram(pc)) return;
    const { parked, last } = thread;
    if (parked !== undefined && pc >= parked && pc <= parked + LONGEST) thread.parked = undefined;
    // Straight back after a fault is no new arrival. After a signal's handler or a restarted call, it may be one.
    if (pc !== parked || pc !== last || wasInCall) this.arrive(cpu, pc, thread, last, pc !== parked && pc !== last);
    thread.last = pc;
  }

  private arrive(cpu: Cpu, pc: Address, thread: Thread, from: Address, certain: boolean): void {
    this.arrivals.get(pc)?.add(certain);
    const waiting = this.pending.get(pc);
    if (waiting) {
      const sp = cpu.address(this.stackPointer);
      const ends = (call: Pending) => call.sp === sp && call.thread === thread;
      for (const { calls } of waiting.filter(ends)) calls.returns.least++;
      this.pending.set(
        pc,
        waiting.filter((call) => !ends(call)),
      );
    }
    const calls = this.functions.get(pc);
    if (calls) this.enter(calls, cpu, thread, from, certain);
  }

  private enter(calls: Calls, cpu: Cpu, thread: Thread, from: Address, certain: boolean): void {
    const [back, sp] = this.abi.returnPoint(this.rig.guest, cpu.address(this.stackPointer));
    const isSameFrame = (call: Pending) => call.sp === sp && call.thread === thread;
    let waiting = this.pending.get(back) ?? [];
    // A new call from the same place means that those before it were left by `longjmp`.
    if (from < back && from >= back - LONGEST) waiting = waiting.filter((call) => !isSameFrame(call));
    else if (within(calls.text, from) && waiting.some((call) => call.calls === calls && isSameFrame(call))) return;
    calls.entries.add(certain);
    calls.returns.most++;
    this.pending.set(back, certain ? [...waiting, { calls, sp, thread }] : waiting);
  }
}
