/** The code around a probe's trap, as the file has it and as it lay in the guest's memory when the probe fired. */
import type { Probe } from '../../dtrace/probe.js';
import { type Address, UNMAPPED } from '../../emulator/cpu.js';
import type { Disassembler } from '../../emulator/disassembled.js';
import type { Guest } from '../../kernel/model/guest.js';
import type { Module } from '../../kernel/model/module.js';
import type { FunctionSite } from '../../providers/patching/function-probes.js';
import { tracedProcesses } from '../../providers/patching/process/traced.js';
import { type Code, codeAround, type Instruction, lineOf } from './code.js';
import type { Moment } from './moments.js';

/** Enough for the longest instruction and the jump after it. */
const COPY_BYTES = 20;
/** The kernel's room for copies is a symbol like any other. In a process it has none. */
const TRAMPOLINES = 'dtrace_trampolines';

type ReadMemory = (address: Address, length: number) => Uint8Array | undefined;

export class ProbeSite {
  /** Where the displaced instruction ran out of line, if it did. */
  copy: Code | undefined;

  /** Undefined if no trap led to the probe, as with BEGIN. */
  static of(guest: Guest, probe: Probe, { pc, cpu }: Moment, disassemble: Disassembler): ProbeSite | undefined {
    const text = probe.provider === 'dtrace' ? undefined : cpu.userMode ? processText(guest, pc) : kernelText(guest);
    if (!text) return undefined;
    // SPARC's return probes are at a delay slot, and speak of the transfer before it.
    const exits = probe.name === 'return' ? (probe.site as Partial<FunctionSite> | undefined)?.verdict?.exits : [];
    const shift = cpu.userMode ? text.module.bias - tracedProcesses(guest).analysisOf(text.module.file).code.bias : 0;
    const address = (exits?.find((exit) => exit.address + shift === pc)?.site ?? pc - shift) + shift;
    const code = codeAround(text.module, address, disassemble, text.read);
    const trap = code?.instructions.find((instruction) => instruction.address === address);
    if (!code || !trap?.line.patch) return undefined;
    return new ProbeSite(text.module, code, trap, address !== pc, text.read, disassemble);
  }

  private constructor(
    readonly module: Module,
    readonly code: Code,
    readonly trap: Instruction,
    readonly inDelaySlot: boolean,
    private readonly read: ReadMemory,
    private readonly disassemble: Disassembler,
  ) {}

  /** Returns whether the address is in a copy. A process's copies come and go, so the bytes are read at once. */
  noteCopy(pc: Address): boolean {
    const symbol = this.module.symbolAt(pc);
    const bytes = symbol === undefined || symbol.name === TRAMPOLINES ? this.read(pc, COPY_BYTES) : undefined;
    if (!bytes) return false;
    this.copy ??= {
      title: `the copy, in ${symbol ? TRAMPOLINES : "the process's scratch pages"}`,
      instructions: this.disassemble(bytes, pc)
        .slice(0, 2)
        .map((each) => ({ address: each.address, line: lineOf(each, pc, this.module) })),
    };
    return true;
  }
}

function kernelText(guest: Guest): { module: Module; read: ReadMemory } {
  return { module: guest.kernelText, read: (address, length) => guest.memory.bytes(address, length) };
}

/** It can read the pages that the tracer has been given, which are all that can differ from the file. */
function processText(guest: Guest, pc: Address): { module: Module; read: ReadMemory } | undefined {
  const proc = guest.context.proc();
  const module = guest.executables.mapOf(proc)?.moduleAt(pc);
  if (!module?.elf) return undefined;
  const { pages } = tracedProcesses(guest).patcherOf(proc);
  const read: ReadMemory = (address, length) => {
    if (pages.physical(address) === UNMAPPED) return undefined;
    return Uint8Array.from({ length }, (_, index) => {
      const physical = pages.physical(address + index);
      return physical === UNMAPPED
        ? (module.bytesAt(address + index, 1)?.[0] ?? 0)
        : guest.machine.memory.bytes[physical];
    });
  };
  return { module, read };
}
