/** Runs one instruction patched and unpatched, from the same states. The processor itself says what is right. */
import { hex } from '../../dtrace/dif/hex.js';
import { formatAddress, readAddress, writeAddress } from '../../emulator/address.js';
import type { Address, Cpu, TrapHandler } from '../../emulator/cpu.js';
import type { Machine } from '../../emulator/machine.js';
import { Code, within } from '../../providers/patching/code.js';
import type { Hook } from '../../providers/patching/hooks.js';
import { KernelPatcher } from '../../providers/patching/kernel-patcher.js';
import type { Step } from '../../providers/patching/reader.js';
import { firstDifference } from '../memory.js';
import {
  addressOf,
  type BareMachine,
  COLD_PART,
  type Ending,
  type Mode,
  ROOM,
  ROOM_SIZE,
  SITE,
  STATES,
} from './bare-machine.js';

/** The longest form, with the traps that may complete it. */
const SPAN = 24;
/** The instruction's function is taken to reach this far on either side, so that some jumps leave it and some do not. */
const REACH = 0x40;
/** What an instruction can add to a register. */
const LONGEST_OFFSET = 0x1000;

/** Which instructions of a form are probed. An exit is probed as a return probe would. */
type Probing = 'every instruction' | 'exit';

export class Lockstep {
  /** Runs that have been compared, and those that could not be, as the processor does not repeat them itself. */
  compared = 0;
  unrepeatable = 0;

  private readonly patched: Ending[];
  private readonly plain: Ending;
  private readonly again: Ending;
  private fired = 0;

  constructor(private readonly bare: BareMachine) {
    this.patched = Array.from({ length: STATES }, () => bare.newEnding());
    this.plain = bare.newEnding();
    this.again = bare.newEnding();
  }

  /** Returns the first difference, as a phrase. An instruction that no provider would displace is not run. */
  compare(bytes: Uint8Array, wanted: Mode, states: readonly number[]): string | undefined {
    const { bare } = this;
    const { machine, isa } = bare;
    const mode = isa.upsetsMachine(bytes) ? 'user' : wanted;
    const start = addressOf(mode, SITE);
    bare.clear(SITE, SPAN);
    machine.memory.bytes.set(bytes, SITE);
    const text = machine.memory.bytes.slice(SITE - 4, SITE + SPAN);
    const code = new Code(machine.cpu.architecture, [{ start: start - 4, bytes: text, executable: true }], []);
    const step = isa.reader.step(code, start, start + SPAN);
    if (!step || step.unmovable) return undefined;
    const length = step.length + (bytes.length > step.length ? (step.delaySlot?.length ?? 0) : 0);
    // A branch into itself runs more than one instruction.
    if (step.target !== undefined && step.target >= start && step.target < start + length) return undefined;
    // What the decoder says is no part of it must not run after it.
    if (bytes.length > length) return this.compare(bytes.subarray(0, length), wanted, states);

    const canExit = /^(branch|jump|indirect-jump|return)$/.test(step.flow) && !step.unwatchable;
    const whole = step.delaySlot === undefined || length > step.length;
    return (
      this.compareProbed('every instruction', code, step, length, mode, states) ??
      (canExit && whole ? this.compareProbed('exit', code, step, length, mode, states) : undefined)
    );
  }

  private compareProbed(
    probing: Probing,
    code: Code,
    step: Step,
    length: number,
    mode: Mode,
    states: readonly number[],
  ) {
    const { bare, plain } = this;
    const { address } = step;
    const patcher = this.patcherFor(code, mode);
    const hooks = this.hooksFor(probing, step, length);
    patcher.add(hooks);
    const firings = states.map((state, index) => {
      this.fired = 0;
      bare.run(mode, state, this.patched[index]);
      return this.fired;
    });
    patcher.remove(hooks);
    bare.onProbeTrap = undefined;
    bare.clear(ROOM, ROOM_SIZE);
    const [{ bytes: original }] = code.regions;
    const text = bare.machine.memory.bytes.subarray(SITE - 4, SITE + SPAN);
    if (firstDifference(text, original) !== undefined) return 'its bytes were not restored';

    for (const [index, state] of states.entries()) {
      bare.run(mode, state, plain);
      const pc = this.pcOf(plain);
      const faulted = pc >= address && pc < address + length;
      if (faulted) this.moveBack(this.patched[index], patcher);
      const difference =
        this.difference(this.patched[index], plain) ??
        this.miscount(probing, step, firings[index], faulted, mode, state);
      if (difference && this.repeats(mode, state)) {
        return `${difference} (in ${mode} mode, from state ${state}, with a probe on ${probing === 'exit' ? 'its exit' : 'it'})`;
      }
      if (difference) this.unrepeatable++;
      else this.compared++;
    }
    return undefined;
  }

  /** The kernel's patcher, but for its refusal of traps from user mode. It is used once, so its room is too. */
  private patcherFor(code: Code, mode: Mode): KernelPatcher {
    const { bare } = this;
    const machine: Machine = Object.create(bare.machine);
    machine.addTrapHandler = (handler: TrapHandler) => {
      bare.onProbeTrap = handler;
    };
    const room = { start: addressOf(mode, ROOM), end: addressOf(mode, ROOM + ROOM_SIZE) };
    const patcher = new KernelPatcher(machine, code, room, -addressOf(mode, 0));
    if (mode === 'user') bare.onProbeTrap = (cpu: Cpu) => patcher.claim(cpu);
    return patcher;
  }

  private hooksFor(probing: Probing, { address, length: own, flow }: Step, length: number): Hook[] {
    const fire = () => this.fired++;
    const last = length > own ? address + own : address;
    if (probing === 'exit') {
      const transfer = { address, site: last, kind: flow === 'return' ? 'return' : 'jump' } as const;
      return [{ kind: 'exit', address: last, transfer, body: bodyOf(address), fire }];
    }
    const slot: Hook[] = last === address ? [] : [{ kind: 'instruction', address: last, fire() {} }];
    return [{ kind: 'instruction', address, fire }, ...slot];
  }

  /** An instruction that faults may be begun again, so its probe may wait until then. */
  private miscount(probing: Probing, step: Step, fired: number, faulted: boolean, mode: Mode, state: number) {
    if (faulted && fired <= 1) return undefined;
    if (probing === 'exit' && this.bare.startsInDelaySlot(mode, state)) return undefined;
    const leaves = step.flow === 'return' || !bodyOf(step.address).some((part) => within(part, this.pcOf(this.plain)));
    const expected = probing === 'every instruction' || leaves ? 1 : 0;
    return fired === expected ? undefined : `its probe fired ${fired} times in place of ${expected}`;
  }

  /** One that reads the clock, for instance, differs from itself. */
  private repeats(mode: Mode, state: number): boolean {
    this.bare.run(mode, state, this.again);
    return this.plain.trap !== undefined && this.difference(this.again, this.plain) === undefined;
  }

  private pcOf({ state }: Ending): Address {
    return readAddress(state, this.bare.isa.pcWord);
  }

  /** A fault in a copy is taken at the copy's address. This puts the original's in its place. */
  private moveBack(ending: Ending, patcher: KernelPatcher): void {
    const { state, registers } = ending;
    const { npcWord } = this.bare.isa;
    const pc = this.pcOf(ending);
    const origin = patcher.originOf(pc);
    if (origin === pc) return;
    // A copy that is to run on into a second trap has that for its npc, until it completes.
    if (npcWord !== undefined && patcher.originOf(readAddress(state, npcWord)) === origin) {
      state.set(this.plain.state.subarray(npcWord, npcWord + 2), npcWord);
    }
    // Not only the pc holds it: the engine lets a misaligned `jmpl` store its address first, which hardware does not.
    for (const words of [state, registers]) {
      for (let at = 0; at < words.length; at += 2) {
        const distance = readAddress(words, at) - pc;
        if (Math.abs(distance) <= LONGEST_OFFSET) writeAddress(words, at, origin + distance);
      }
    }
  }

  private difference(found: Ending, right: Ending): string | undefined {
    const { isa, machine } = this.bare;
    const told = (name: string, is: Int32Array, should: Int32Array, at: number, words: number) =>
      `${name} is ${valueAt(is, at, words)} in place of ${valueAt(should, at, words)}`;

    if (differAt(found.state, right.state, isa.pcWord, isa.pcWord + 2) >= 0) {
      return told('the pc', found.state, right.state, isa.pcWord, 2);
    }
    const register = differAt(found.registers, right.registers, 0, found.registers.length) >> 1;
    if (register >= 0) {
      return told(`%${machine.cpu.registerNames[register]}`, found.registers, right.registers, 2 * register, 2);
    }
    if (found.trap !== right.trap)
      return `it ends in ${describeTrap(found.trap)} in place of ${describeTrap(right.trap)}`;
    for (const [name, start, end] of isa.fields) {
      const at = differAt(found.state, right.state, start, end);
      if (at >= 0)
        return told(name, found.state, right.state, end - start === 2 ? start : at, end - start === 2 ? 2 : 1);
    }
    const byte = firstDifference(found.data, right.data);
    if (byte === undefined) return undefined;
    const [is, should] = [found, right].map(({ data }) => hex(BigInt(data[byte])));
    return `${this.describeData(byte, right)} is ${is} in place of ${should}`;
  }

  private describeData(offset: number, { registers }: Ending): string {
    const address = this.bare.dataAddress(offset);
    const stackPointer = this.bare.machine.cpu.registerNames.findIndex((name) => name === 'rsp' || name === 'o6');
    const above = address - readAddress(registers, 2 * stackPointer);
    const relative = Math.abs(above) <= 256 ? `, ${above} from the stack pointer,` : '';
    return `the byte at ${formatAddress(address)}${relative}`;
  }
}

const bodyOf = (address: Address) =>
  [address, address + COLD_PART].map((at) => ({ start: at - REACH, end: at + REACH }));
const describeTrap = (trap: number | undefined) => (trap === undefined ? 'no trap' : `trap ${hex(trap)}`);

function differAt(a: Int32Array, b: Int32Array, start: number, end: number): number {
  for (let at = start; at < end; at++) if (a[at] !== b[at]) return at;
  return -1;
}

function valueAt(state: Int32Array, at: number, words: number): string {
  return hex(BigInt(state[at] >>> 0) | (words === 2 ? BigInt(state[at + 1]) << 32n : 0n));
}
