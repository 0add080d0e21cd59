/**
 * The kernel's own data, read and written from the host. A kernel maps all of RAM at one fixed distance from its
 * physical addresses, so this needs no page table and cannot fault. Addresses that a D program chose never come here.
 */
import { highHalf, joinAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import type { Memory } from '../../emulator/memory.js';
import type { Elf } from '../../images/elf/elf.js';

/** A pointer that has gone wild in a damaged kernel reads as zeros, and a write through it is lost. */
export class KernelMemory {
  readonly littleEndian: boolean;
  private readonly base: Address;
  /** Where the halves of a 64-bit value lie within it. */
  private readonly low: number;
  private readonly high: number;
  /** The RAM's own. Every firing reads a dozen fields, so they are kept at hand. */
  private readonly view: DataView;
  private readonly size: number;

  constructor(
    private readonly ram: Memory,
    kernel: Elf,
  ) {
    const [first] = kernel.loadable;
    this.base = first.address - first.physicalAddress;
    this.view = ram.view;
    this.size = ram.size;
    this.littleEndian = kernel.littleEndian;
    this.low = this.littleEndian ? 0 : 4;
    this.high = 4 - this.low;
  }

  physical(address: Address): number {
    return address - this.base;
  }

  private holds(physical: number, length: number): boolean {
    return physical >= 0 && physical <= this.size - length;
  }

  int(address: Address): number {
    const physical = address - this.base;
    return this.holds(physical, 4) ? this.view.getInt32(physical, this.littleEndian) : 0;
  }

  setInt(address: Address, value: number): void {
    const physical = address - this.base;
    if (this.holds(physical, 4)) this.view.setInt32(physical, value, this.littleEndian);
  }

  /** A pointer, or any other 64-bit value within ±2^53. */
  long(address: Address): number {
    const { view, littleEndian } = this;
    const physical = address - this.base;
    if (!this.holds(physical, 8)) return 0;
    const low = view.getInt32(physical + this.low, littleEndian);
    const high = view.getInt32(physical + this.high, littleEndian);
    // Nearly all are the kernel's own pointers. V8 can learn that here, and not in a function that others share.
    return high === low >> 31 ? low : joinAddress(low, high);
  }

  setLong(address: Address, value: number): void {
    const { view, littleEndian } = this;
    const physical = address - this.base;
    if (!this.holds(physical, 8)) return;
    view.setInt32(physical + this.low, value, littleEndian);
    view.setInt32(physical + this.high, highHalf(value), littleEndian);
  }

  /** Any 64-bit value, exactly. */
  readWords(address: Address, out: Int32Array, at: number): void {
    out[at] = this.int(address + this.low);
    out[at + 1] = this.int(address + this.high);
  }

  /** A view of RAM, not a copy. It is empty if the range is not all in RAM. */
  bytes(address: Address, length: number): Uint8Array {
    const physical = address - this.base;
    return this.ram.bytes.subarray(physical, this.ram.contains(physical, length) ? physical + length : physical);
  }

  /** Copies a C string without its terminator, and returns its length. */
  copyString(address: Address, out: Uint8Array, at: number, limit: number): number {
    const physical = address - this.base;
    if (!this.ram.contains(physical, limit)) return 0;
    const { bytes } = this.ram;
    let length = 0;
    for (; length < limit && bytes[physical + length] !== 0; length++) out[at + length] = bytes[physical + length];
    return length;
  }

  string(address: Address, limit: number): string {
    const bytes = new Uint8Array(limit);
    return new TextDecoder().decode(bytes.subarray(0, this.copyString(address, bytes, 0, limit)));
  }

  /** Writes as much of the text as fits, and a terminator. */
  setString(address: Address, capacity: number, text: string): void {
    const room = this.bytes(address, capacity).fill(0);
    new TextEncoder().encodeInto(text, room.subarray(0, -1));
  }
}
