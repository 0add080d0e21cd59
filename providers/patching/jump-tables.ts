/**
 * The cases of a `switch` are reached only through a table, so the proof has to read it.
 *
 * Nothing marks a table or its end. An address counts as a case only when all of these agree: the function has an
 * indirect jump; a proved instruction names the table; every entry up to this one points into the function; and
 * decoding onwards from the last proved instruction lands on it exactly, without crossing anything that the function
 * loads or stores.
 */
import type { Address } from '../../emulator/cpu.js';
import type { Code, FunctionText, Range } from './code.js';
import type { Constants, Instruction, Reader, TableFormat } from './reader.js';

/** A Proof that is under way. proof.ts describes each member. */
interface ProofSoFar {
  readonly code: Code;
  readonly reader: Reader;
  readonly instructions: ReadonlyMap<Address, Instruction>;
  readonly named: ReadonlySet<Address>;
  readonly accessed: ReadonlySet<Address>;
  readonly data: Range[];
  readonly atIndirectJump: Constants | undefined;
  partAt(address: Address): FunctionText | undefined;
  isData(address: Address): boolean;
  adopt(target: Address): FunctionText | undefined;
  follow(address: Address, constants: Constants): void;
}

export function followJumpTables(proof: ProofSoFar): void {
  if (!proof.atIndirectJump) return;
  // The set grows as cases are proved, and the loop sees the additions.
  for (const table of proof.named) {
    for (const format of proof.reader.tableFormats) {
      if (followTable(proof, table, format)) break;
    }
  }
}

/** Returns whether there was such a table. */
function followTable(proof: ProofSoFar, table: Address, format: TableFormat): boolean {
  const inline = proof.partAt(table) !== undefined;
  let at = table;
  // A table ends where the next thing with a name starts, or where code does.
  for (; (at === table || !proof.named.has(at)) && !proof.instructions.has(at); at += format.size) {
    const target = readEntry(proof, table, at, format);
    if (target === undefined || (target >= table && target < at + format.size) || !proof.adopt(target)) break;
    // Decoding cannot cross a table within the function. But such a table cannot run on into a stranger's either.
    if (!inline && !proof.instructions.has(target) && !decodingLandsOn(proof, target)) break;
    proof.follow(target, proof.atIndirectJump?.slice() ?? []);
  }
  if (inline && at > table) proof.data.push({ start: table, end: at });
  return at > table;
}

function readEntry(
  proof: ProofSoFar,
  table: Address,
  at: Address,
  { size, relative }: TableFormat,
): Address | undefined {
  const bytes = proof.code.bytesAt(at, size);
  if (!bytes) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, size);
  const { littleEndian } = proof.reader;
  const value = size === 8 ? Number(view.getBigInt64(0, littleEndian)) : view.getInt32(0, littleEndian);
  return value + (relative ? table : proof.code.bias);
}

function decodingLandsOn(proof: ProofSoFar, target: Address): boolean {
  const { code, reader, instructions } = proof;
  const part = proof.partAt(target);
  if (!part || target % reader.alignment !== 0) return false;
  let address = target;
  while (address > part.start && !instructions.has(address)) address -= reader.alignment;
  while (address < target) {
    const step = reader.step(code, address, part.end);
    if (!step || proof.isData(address) || (proof.accessed.has(address) && !instructions.has(address))) return false;
    address += step.length;
  }
  return address === target && !proof.accessed.has(target);
}
