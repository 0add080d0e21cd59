/**
 * Where the compiler left an argument of a static probe. It says so in the assembler's own notation, after the size,
 * which is negative for a signed value: "8@%rdi", "-4@$5", "8@16(%rbx)", "4@[%fp+2031]".
 */
import type { Address, Architecture } from '../../emulator/cpu.js';
import type { SymbolTable } from '../../images/elf/symbols.js';
import { GuestFiring } from '../../kernel/model/firing.js';
import { NO_REGISTER, type Place, type PlaceReader } from './place.js';
import { readSparcPlace } from './sparc.js';
import { readX86Place } from './x86.js';

const READERS: Readonly<Record<Architecture, PlaceReader>> = { x86_64: readX86Place, sparc64: readSparcPlace };

export interface Operand {
  readonly size: number;
  readonly signed: boolean;
  readonly place: Place;
}

/** Returns undefined if any of the operands is in a notation that is not understood. */
export function parseOperands(text: string, architecture: Architecture, symbols: SymbolTable): Operand[] | undefined {
  const operands: Operand[] = [];
  for (const word of text.split(' ').filter(Boolean)) {
    const [, minus, size = '8', rest] = /^(?:(-?)([1248])f?@)?(.*)$/.exec(word) ?? [];
    const place = READERS[architecture](rest, symbols);
    if (!place) return undefined;
    operands.push({ size: Number(size), signed: minus === '-', place });
  }
  return operands;
}

/** The firing of a static probe, in the kernel or in a program. Set `operands` to those of the site, then fire. */
export class OperandFiring extends GuestFiring {
  operands: readonly Operand[] = [];

  override argument(index: number, out: Int32Array, at: number): boolean {
    if (index >= this.operands.length) return super.argument(index, out, at);
    const { size, signed, place } = this.operands[index];
    if (place.kind === 'constant') {
      out[at] = place.low;
      out[at + 1] = place.high;
    } else if (place.kind === 'register') {
      this.guest.cpu.readRegister(place.register, out, at);
      out[at] >>>= place.shift;
    } else {
      const address = place.offset + this.register(place.base) + this.register(place.index) * place.scale;
      if (!this.guest.loader.peek(address, size, out, at)) return false;
    }
    if (size < 8) extend(size, signed, out, at);
    return true;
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
