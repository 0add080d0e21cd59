/**
 * Where the compiler left an argument of a static probe. It says so in the assembler's own notation, after the size,
 * which is negative for a signed value: "8@%rdi", "-4@$5", "8@16(%rbx)", "4@[%fp+2031]".
 */
import { writeAddress } from '../../emulator/address.js';
import type { Address, Architecture } from '../../emulator/cpu.js';
import type { SymbolTable } from '../../images/elf/symbols.js';
import { GuestFiring } from '../../kernel/model/firing.js';
import { type Names, NO_REGISTER, type Place, type PlaceReader, UnreadableOperand } from './place.js';
import { readSparcPlace } from './sparc.js';
import { readX86Place } from './x86.js';

const READERS: Readonly<Record<Architecture, PlaceReader>> = { x86_64: readX86Place, sparc64: readSparcPlace };

export interface Operand {
  readonly size: number;
  readonly signed: boolean;
  readonly place: Place;
}

/** One that cannot be read has a place that says why, and costs the others nothing. */
export function readOperands(text: string, architecture: Architecture, names: Names): Operand[] {
  const words = text.split(' ').filter(Boolean);
  return words.map((word) => {
    const [, minus, size = '8', rest] = /^(?:(-?)(\d+)f?@)?(.*)$/s.exec(word) ?? [];
    try {
      if (!/^[1248]$/.test(size))
        throw new UnreadableOperand(`it has ${size} bytes, and an argument holds 1, 2, 4 or 8`);
      const place = READERS[architecture](rest, names);
      if (!place) throw new UnreadableOperand('its notation is unknown');
      return { size: Number(size), signed: minus === '-', place };
    } catch (error) {
      if (!(error instanceof UnreadableOperand)) throw error;
      return { size: 8, signed: true, place: { kind: 'unreadable', reason: `${word}: ${error.message}` } };
    }
  });
}

/** For the kernel's own probes. Returns undefined if any of the operands cannot be read. */
export function parseOperands(text: string, architecture: Architecture, symbols: SymbolTable): Operand[] | undefined {
  const operands = readOperands(text, architecture, (name) => {
    const symbol = symbols.byName(name);
    if (!symbol) throw new UnreadableOperand(`there is no symbol ${name}`);
    return symbol.address;
  });
  return operands.some(({ place }) => place.kind === 'unreadable') ? undefined : operands;
}

/** The firing of a static probe, in the kernel or in a program. Set `operands` to those of the site, then fire. */
export class OperandFiring extends GuestFiring {
  operands: readonly Operand[] = [];
  /** A bit for each unreadable operand that a clause has asked for. */
  missed = 0;
  private threadStorageField: number | undefined;
  private readonly byte = new Int32Array(2);

  isUnreadable(index: number): boolean {
    return this.operands[index]?.place.kind === 'unreadable';
  }

  override argument(index: number, out: Int32Array, at: number): boolean {
    if (index >= this.operands.length) return super.argument(index, out, at);
    const { size, signed, place } = this.operands[index];
    if (place.kind === 'unreadable') {
      this.missed |= 1 << index;
      return false;
    }
    if (place.kind === 'constant') {
      out[at] = place.low;
      out[at + 1] = place.high;
    } else if (place.kind === 'register') {
      this.guest.cpu.readRegister(place.register, out, at);
      out[at] >>>= place.shift;
    } else {
      const address = place.offset + this.register(place.base) + this.register(place.index) * place.scale;
      if (!this.load(place.inThread ? this.threadStorage() + address : address, size, out, at)) return false;
    }
    if (size < 8) extend(size, signed, out, at);
    return true;
  }

  /** A member of a packed struct may be misaligned, and is then read a byte at a time. */
  private load(address: Address, size: number, out: Int32Array, at: number): boolean {
    const { loader, memory } = this.guest;
    if (address % size === 0) return loader.peek(address, size, out, at);
    out.fill(0, at, at + 2);
    for (let i = 0; i < size; i++) {
      if (!loader.peek(address + i, 1, this.byte, 0)) {
        writeAddress(out, at, address + i);
        return false;
      }
      const rank = memory.littleEndian ? i : size - 1 - i;
      out[at + (rank >> 2)] |= this.byte[0] << (8 * (rank & 3));
    }
    return true;
  }

  private threadStorage(): Address {
    const { memory, context, layout } = this.guest;
    this.threadStorageField ??= layout.offset('thread', 'arch.fs_base');
    return memory.long(context.thread() + this.threadStorageField);
  }

  private register(register: number): Address {
    return register === NO_REGISTER ? 0 : this.guest.cpu.address(register);
  }
}

function extend(size: number, signed: boolean, out: Int32Array, at: number): void {
  const unused = 32 - 8 * size;
  out[at] = signed ? (out[at] << unused) >> unused : (out[at] << unused) >>> unused;
  out[at + 1] = signed ? out[at] >> 31 : 0;
}
