/** All of a running processor's state that a provider can reach, kept so that a change can be named. */
import { hex } from '../dtrace/dif/hex.js';
import type { Cpu } from '../emulator/cpu.js';
import type { SparcCpu } from '../emulator/sparc/cpu.js';
import type { X86Cpu } from '../emulator/x86/cpu.js';

/** Beyond the integer registers. */
function othersOf(cpu: Cpu): Record<string, () => number> {
  const [x86, sparc] = [cpu as X86Cpu, cpu as SparcCpu];
  const own = {
    x86_64: { '%rflags': () => x86.flags },
    sparc64: {
      '%npc': () => sparc.npc,
      '%ccr': () => sparc.conditionCodes,
      '%canrestore': () => sparc.residentWindows,
    },
  };
  return {
    'the pc': () => cpu.pc,
    'the interrupt mask': () => Number(cpu.interruptsMasked),
    'the mode': () => Number(cpu.userMode),
    ...own[cpu.architecture],
  };
}

export class Registers {
  private readonly others: readonly [name: string, read: () => number][];
  private readonly before: Int32Array;
  private readonly after = new Int32Array(2);
  private readonly othersBefore: Float64Array;

  constructor(private readonly cpu: Cpu) {
    this.others = Object.entries(othersOf(cpu));
    this.before = new Int32Array(2 * cpu.registerNames.length);
    this.othersBefore = new Float64Array(this.others.length);
  }

  take(): void {
    const { cpu, before, others } = this;
    for (let at = 0; at < before.length; at += 2) cpu.readRegister(at >> 1, before, at);
    for (let index = 0; index < others.length; index++) this.othersBefore[index] = others[index][1]();
  }

  /** Since `take`, as in "%rdx from 0x3 to 0x4". */
  firstChange(): string | undefined {
    const { cpu, before, after, others, othersBefore } = this;
    for (let at = 0; at < before.length; at += 2) {
      cpu.readRegister(at >> 1, after, 0);
      if (after[0] === before[at] && after[1] === before[at + 1]) continue;
      return `%${cpu.registerNames[at >> 1]} from ${spell(before, at)} to ${spell(after, 0)}`;
    }
    for (let index = 0; index < others.length; index++) {
      const [was, is] = [othersBefore[index], others[index][1]()];
      if (is !== was) return `${others[index][0]} from ${hex(BigInt(was))} to ${hex(BigInt(is))}`;
    }
    return undefined;
  }
}

const spell = (words: Int32Array, at: number) => hex((BigInt(words[at + 1]) << 32n) | BigInt(words[at] >>> 0));
