/** The operands of an instruction that is carried out here in the engine's place. */
import { readAddress, writeAddress } from '../../address.js';
import { type Address, UNMAPPED } from '../../cpu.js';
import type { Board } from '../../processor.js';
import type { X86Cpu } from '../cpu.js';
import { Prefix, type X86Instruction } from '../decode.js';
import { type Fetched, PrefixByte, Selector } from '../fetch.js';
import { isCanonical, PAGE_SIZE, Page, walk } from '../mmu.js';
import { operandAddress } from '../operand.js';
import { Segment, State, VECTOR_STRIDE, X87_STRIDE } from '../state.js';
import { Vector } from '../traps.js';

/** Thrown before the instruction has had any effect. It is no Error, since a stack trace would cost more than a trap. */
export class Fault {
  constructor(
    readonly vector: Vector,
    readonly errorCode = 0,
  ) {}
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export class Execution {
  readonly state: Int32Array;
  readonly decoded: X86Instruction;
  /** Where execution goes on. */
  next: Address;

  constructor(
    readonly board: Board,
    readonly cpu: X86Cpu,
    /** The engine's state again, by the byte. */
    readonly stateBytes: Uint8Array,
    readonly fetched: Fetched,
  ) {
    this.state = board.engine.state;
    this.decoded = fetched.decoded;
    this.next = cpu.pc + fetched.decoded.length;
  }

  /** Of the memory operand. */
  get address(): Address {
    const { memory, prefixes, length } = this.decoded;
    if (memory === undefined) throw new Error('the instruction has no operand in memory');
    const { cpu, state } = this;
    const offset = operandAddress(cpu, memory, cpu.pc + length, (prefixes & Prefix.ADDRESS_32) !== 0);
    const { segment } = this.fetched;
    if (segment === PrefixByte.Idle) return offset;
    return offset + readAddress(state, (segment === PrefixByte.Fs ? State.Fs : State.Gs) + Segment.Base);
  }

  load(size: number, address = this.address): Uint8Array {
    const bytes = new Uint8Array(size);
    const [first, second, split] = this.reach(address, size, 0);
    const ram = this.board.memory.bytes;
    for (let at = 0; at < size; at++) bytes[at] = ram[at < split ? first + at : second + at - split];
    return bytes;
  }

  store(bytes: Uint8Array): void {
    const [first, second, split] = this.reach(this.address, bytes.length, Page.Writable);
    const ram = this.board.memory.bytes;
    for (let at = 0; at < bytes.length; at++) ram[at < split ? first + at : second + at - split] = bytes[at];
  }

  /** ModRM's other operand, as an unsigned integer of 16 bits or more. */
  integer(size: number): bigint {
    const { memory, register } = this.decoded;
    if (memory === undefined) return BigInt.asUintN(8 * size, this.register(register));
    return this.load(size).reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
  }

  register(number: number): bigint {
    const at = State.Registers + 2 * number;
    return (BigInt(this.state[at + 1] >>> 0) << 32n) | BigInt(this.state[at] >>> 0);
  }

  /** The live bytes of an SSE register. */
  xmm(number: number): Uint8Array {
    const at = 4 * State.Xmm + VECTOR_STRIDE * number;
    return this.stateBytes.subarray(at, at + 16);
  }

  /** The same, or an MMX register for an instruction that has no selector. Using one puts the x87 in MMX's state. */
  vector(number: number): Uint8Array {
    if (this.fetched.selector !== Selector.None) return this.xmm(number);
    this.state.fill(0, State.X87Tags, State.X87Tags + 2);
    this.state[State.X87Top] = 0;
    const at = 4 * State.X87Registers + X87_STRIDE * (number & 7);
    return this.stateBytes.subarray(at, at + 8);
  }

  /** A copy of the start of ModRM's other operand, which is memory or an SSE register. */
  source(size: number): Uint8Array {
    return this.decoded.memory ? this.load(size) : this.xmm(this.decoded.register).slice(0, size);
  }

  /** An operand may straddle two pages: gives where each part is, and the size of the first. */
  private reach(address: Address, size: number, access: number): [first: number, second: number, split: number] {
    const split = Math.min(size, PAGE_SIZE - (address & (PAGE_SIZE - 1)));
    const first = this.translate(address, access);
    return [first, split < size ? this.translate(address + split, access) : 0, split];
  }

  private translate(address: Address, writing: number): number {
    const { state } = this;
    const { memory } = this.board;
    if (!isCanonical(address)) throw new Fault(Vector.GeneralProtection);
    const access = writing | (this.cpu.userMode ? Page.User : 0);
    const physical = walk(state, memory, address, access);
    if (physical !== UNMAPPED && physical < memory.size) return physical;
    writeAddress(state, State.Cr2, address);
    throw new Fault(Vector.PageFault, access | (walk(state, memory, address, 0) === UNMAPPED ? 0 : Page.Present));
  }
}
