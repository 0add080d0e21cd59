/** Trap entry in long mode, through the guest's IDT, GDT and TSS. The engine has none; `iretq` it does by itself. */
import { readAddress, writeAddress } from '../address.js';
import { type Address, UNMAPPED } from '../cpu.js';
import type { Memory } from '../memory.js';
import type { Board } from '../processor.js';
import { publishFlags } from './float-status.js';
import { isCanonical, PAGE_SIZE, Page, walk } from './mmu.js';
import { Descriptor, enterRing, Flag, Mode, Register, Segment, State, writeFlags } from './state.js';

export const enum Vector {
  DivideError = 0,
  Debug = 1,
  Breakpoint = 3,
  InvalidOpcode = 6,
  DoubleFault = 8,
  InvalidTss = 10,
  NotPresent = 11,
  StackFault = 12,
  GeneralProtection = 13,
  PageFault = 14,
  AlignmentCheck = 17,
  Interrupt = 32,
}

const DELIVERED = -1;
const INTERRUPT_GATE = 0xe;
const TRAP_GATE = 0xf;
/** In an error code: the index is into the IDT. */
const IN_IDT = 2;
const TSS_RING_STACKS = 4;
const TSS_INTERRUPT_STACKS = 28;

function isContributory(vector: number): boolean {
  return vector === Vector.DivideError || (vector >= Vector.InvalidTss && vector <= Vector.GeneralProtection);
}

function hasErrorCode(vector: number): boolean {
  return (
    vector === Vector.DoubleFault ||
    vector === Vector.AlignmentCheck ||
    (vector >= Vector.InvalidTss && vector <= Vector.PageFault)
  );
}

export class TrapEntry {
  private readonly state: Int32Array;
  private readonly memory: Memory;
  private readonly gate = new Int32Array(4);
  private readonly descriptor = new Int32Array(2);
  private readonly stack = new Int32Array(2);
  /** From the lowest address up: error code, rip, cs, rflags, rsp, ss. */
  private readonly frame = new Int32Array(12);
  /** Of the fault that `enter` returned. */
  private errorCode = 0;

  constructor(private readonly board: Board) {
    this.state = board.engine.state;
    this.memory = board.memory;
  }

  /** Delivers a fault of the instruction at rip, or an interrupt before it. A fault on the way escalates. */
  exception(vector: number, errorCode: number, flags: number): void {
    for (;;) {
      this.board.delivering(vector);
      this.frame[0] = errorCode;
      const fault = this.enter(vector, flags, State.Rip, false);
      if (fault === DELIVERED) return;
      if (vector === Vector.DoubleFault) {
        this.board.halt('triple fault');
        return;
      }
      const double = vector === Vector.PageFault || (isContributory(vector) && isContributory(fault));
      vector = double ? Vector.DoubleFault : fault;
      errorCode = double ? 0 : this.errorCode;
    }
  }

  /** Delivers `int n`, which returns to State.RipAfterTrap. If the gate refuses, the instruction itself faults. */
  software(vector: number, flags: number): void {
    this.board.delivering(vector);
    const fault = this.enter(vector, flags, State.RipAfterTrap, true);
    if (fault !== DELIVERED) this.exception(fault, this.errorCode, flags);
  }

  /** Returns DELIVERED, or the vector of the fault that prevented it, with the registers unchanged. */
  private enter(vector: number, flags: number, returnAddress: number, software: boolean): number {
    const { state, gate, descriptor, frame } = this;
    const ring = state[State.Mode] & Mode.Ring;

    const gateCode = vector * 8 + IN_IDT;
    if (!this.holds(State.Idt, vector * 16, gate)) return this.fault(Vector.GeneralProtection, gateCode);
    if (!this.load(State.Idt, vector * 16, gate)) return Vector.PageFault;
    const type = (gate[1] >> 8) & 0x1f;
    if (type !== INTERRUPT_GATE && type !== TRAP_GATE) return this.fault(Vector.GeneralProtection, gateCode);
    if (software && privilegeOf(gate[1]) < ring) return this.fault(Vector.GeneralProtection, gateCode);
    if ((gate[1] & Descriptor.Present) === 0) return this.fault(Vector.NotPresent, gateCode);

    const selector = (gate[0] >>> 16) & ~7;
    if (selector === 0 || !this.holds(State.Gdt, selector, descriptor)) {
      return this.fault(Vector.GeneralProtection, selector);
    }
    if (!this.load(State.Gdt, selector, descriptor)) return Vector.PageFault;
    const newRing = privilegeOf(descriptor[1]);
    const longCode = Descriptor.CodeOrData | Descriptor.Code | Descriptor.Long;
    if ((descriptor[1] & longCode) !== longCode || newRing > ring)
      return this.fault(Vector.GeneralProtection, selector);
    if ((descriptor[1] & Descriptor.Present) === 0) return this.fault(Vector.NotPresent, selector);

    const rsp = State.Registers + 2 * Register.Rsp;
    let top = readAddress(state, rsp);
    const interruptStack = gate[1] & 7;
    if (interruptStack !== 0 || newRing < ring) {
      const slot = interruptStack !== 0 ? TSS_INTERRUPT_STACKS + 8 * interruptStack : TSS_RING_STACKS + 8 * newRing;
      if (!this.holds(State.Tss, slot, this.stack)) return this.fault(Vector.InvalidTss, state[State.Tss] & 0xfffc);
      if (!this.load(State.Tss, slot, this.stack)) return Vector.PageFault;
      top = readAddress(this.stack, 0);
    }

    frame[2] = state[returnAddress];
    frame[3] = state[returnAddress + 1];
    frame[4] = state[State.Cs + Segment.Selector];
    frame[6] = flags;
    frame[8] = state[rsp];
    frame[9] = state[rsp + 1];
    frame[10] = state[State.Ss + Segment.Selector];
    const firstWord = !software && hasErrorCode(vector) ? 0 : 2;
    const bottom = top - (top & 15) - 4 * (frame.length - firstWord);
    if (!isCanonical(bottom)) return this.fault(Vector.StackFault, 0);
    if (!this.push(bottom, firstWord)) return Vector.PageFault;

    publishFlags(state);
    enterRing(state, newRing, selector | newRing, newRing < ring ? newRing : frame[10]);
    writeAddress(state, rsp, bottom);
    state[State.Rip] = (gate[1] & 0xffff0000) | (gate[0] & 0xffff);
    state[State.Rip + 1] = gate[2];
    const cleared = Flag.Trap | Flag.NestedTask | Flag.Resume | (type === INTERRUPT_GATE ? Flag.Interrupt : 0);
    writeFlags(state, flags & ~cleared);
    return DELIVERED;
  }

  private fault(vector: number, errorCode: number): number {
    this.errorCode = errorCode;
    return vector;
  }

  private holds(table: number, offset: number, entry: Int32Array): boolean {
    return offset + 4 * entry.length - 1 <= this.state[table + Segment.Limit] >>> 0;
  }

  private load(table: number, offset: number, entry: Int32Array): boolean {
    const address = readAddress(this.state, table + Segment.Base) + offset;
    const size = 4 * entry.length;
    if ((address & (PAGE_SIZE - 1)) + size > PAGE_SIZE) return this.loadAcrossPages(address, entry);
    const physical = this.reach(address, 0);
    if (physical === UNMAPPED) return false;
    for (let word = 0; word < entry.length; word++) entry[word] = this.memory.view.getInt32(physical + 4 * word, true);
    return true;
  }

  private loadAcrossPages(address: Address, entry: Int32Array): boolean {
    const bytes = new Uint8Array(entry.buffer);
    for (let index = 0; index < bytes.length; index++) {
      const physical = this.reach(address + index, 0);
      if (physical === UNMAPPED) return false;
      bytes[index] = this.memory.bytes[physical];
    }
    return true;
  }

  private push(bottom: Address, firstWord: number): boolean {
    let physical = 0;
    for (let word = firstWord; word < this.frame.length; word++, physical += 4) {
      if (word === firstWord || (physical & (PAGE_SIZE - 1)) === 0) {
        physical = this.reach(bottom + 4 * (word - firstWord), Page.Writable);
        if (physical === UNMAPPED) return false;
      }
      this.memory.words[physical >>> 2] = this.frame[word];
    }
    return true;
  }

  /** Translates to RAM, or sets up the page fault. */
  private reach(address: Address, access: number): number {
    const physical = walk(this.state, this.memory, address, access);
    if (physical !== UNMAPPED && physical < this.memory.size) return physical;
    writeAddress(this.state, State.Cr2, address);
    this.errorCode = access | (walk(this.state, this.memory, address, 0) === UNMAPPED ? 0 : Page.Present);
    return UNMAPPED;
  }
}

function privilegeOf(descriptorHigh: number): number {
  return (descriptorHigh >> Descriptor.PrivilegeShift) & 3;
}
