// The places where the unwinder enters functions, to run a `catch` or a destructor. No branch leads to them.

import { unlessDamaged } from '../../error.js';
import type { Elf, Section } from '../elf.js';
import { type Fde, OMITTED, readEncoded, readFdes, readPointer } from './records.js';

/** In order of address. There are none if the tables are damaged. */
export function readLandingPads(elf: Elf): number[] {
  const tables = elf.section('.gcc_except_table');
  if (!tables) return [];
  const read = () => readFdes(elf).flatMap((fde) => (fde.exceptionTable === 0 ? [] : padsOf(elf, tables, fde)));
  return [...new Set(unlessDamaged(read, []))].sort((a, b) => a - b);
}

/** After a header, a function's table has a row for each range of calls: its start, length, landing pad and action. */
function padsOf(elf: Elf, tables: Section, fde: Fde): number[] {
  const cursor = elf.cursor(tables.bytes, `section ${tables.name}`).seek(fde.exceptionTable - tables.address);
  const baseEncoding = cursor.u8();
  const base = baseEncoding === OMITTED ? fde.start : readPointer(cursor, baseEncoding, tables.address);
  const hasTypes = cursor.u8() !== OMITTED;
  if (hasTypes) cursor.uleb();

  const encoding = cursor.u8();
  const pads = [];
  for (const end = cursor.uleb() + cursor.position; cursor.position < end; cursor.uleb()) {
    const [, , pad] = [0, 1, 2].map(() => readEncoded(cursor, encoding));
    if (pad !== 0) pads.push(base + pad);
  }
  return pads;
}
