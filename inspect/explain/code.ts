/** Guest code as lines for a person to read. */
import { hex, hexBytes } from '../../dtrace/dif/hex.js';
import { formatAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import type { DisassembledLine, Disassembler } from '../../emulator/disassembled.js';
import { demangle } from '../../images/elf/demangle.js';
import type { Module } from '../../kernel/model/module.js';
import { withBundledLines } from '../bundled-lines.js';
import type { Line } from './story.js';

export interface Instruction {
  readonly address: Address;
  readonly line: Line;
}

export interface Code {
  readonly title: string;
  readonly instructions: readonly Instruction[];
}

/** Of a long function, only this many instructions on either side are shown. */
const REACH = 200;
const LONGEST_INSTRUCTION = 15;
/** Code is decoded from its symbol, so that instructions are found where they start, but not from further than this. */
const FURTHEST_START = 0x4000;
/** For code that has no symbol. */
const NAMELESS_BYTES = 32;

/** The function that holds an address. With `read`, each line also says what has been patched over it. */
export function codeAround(
  module: Module,
  address: Address,
  disassemble: Disassembler,
  read?: (address: Address, length: number) => Uint8Array | undefined,
): Code | undefined {
  const symbol = module.symbolAt(address);
  const origin = symbol?.address ?? address;
  const end = Math.min(origin + (symbol?.size || NAMELESS_BYTES), address + REACH * LONGEST_INSTRUCTION);
  const decodeFrom = (start: Address) => disassemble(module.bytesAt(start, end - start) ?? new Uint8Array(), start);
  const isWanted = (each: DisassembledLine) => each.address === address;

  let decoded = address - origin < FURTHEST_START ? decodeFrom(origin) : [];
  // Data in a function can put a linear decoding out of step.
  if (!decoded.some(isWanted)) decoded = decodeFrom(address);
  const index = decoded.findIndex(isWanted);
  if (index < 0) return undefined;

  const instructions = decoded.slice(Math.max(0, index - REACH), index + REACH).map((each) => {
    const line = lineOf(each, origin, module);
    const live = read?.(each.address, each.bytes.length);
    if (!live || hexBytes(live) === line.bytes) return { address: each.address, line };
    const { text } = lineOf(disassemble(live, each.address)[0], origin, module);
    return { address: each.address, line: { ...line, patch: { bytes: hexBytes(live), text } } };
  });
  return { title: symbol ? `${module.name}\`${demangle(symbol.name)}` : formatAddress(address), instructions };
}

export function lineOf({ address, bytes, text }: DisassembledLine, origin: Address, module: Module): Line {
  // A branch's target reads better as a name.
  const named = text.replace(/^([jbc]\S*\s+(?:%\w+, )?)(0x[\da-f]+)$/, (_, start: string, target: string) => {
    return start + nameOf(module, Number(BigInt.asIntN(64, BigInt(target))));
  });
  // Capstone prints a kernel address in decimal, if it is an immediate.
  const tidy = named.replace(/(?<=\$)\d{12,}/, (digits) => hex(BigInt(digits))).replace(/\s+/g, ' ');
  return {
    label: `+${hex(address - origin)}`,
    bytes: hexBytes(bytes),
    text: tidy,
    source: withBundledLines(module).lineAt(address),
  };
}

/** "vm_fault+0x4e", or else the number. */
export function nameOf(module: Module, address: Address): string {
  const symbol = module.symbolAt(address);
  if (!symbol) return formatAddress(address);
  return address === symbol.address ? symbol.name : `${symbol.name}+${hex(address - symbol.address)}`;
}
