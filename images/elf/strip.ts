import { type Elf, HEADER_SIZE, SECTION_HEADER_SIZE, SEGMENT_HEADER_SIZE, type Section } from './elf.js';

const HEADER_SECTION_TABLE = 0x28;
const SECTION_OFFSET = 0x18;

function isDebugging({ name }: Section): boolean {
  return name.startsWith('.debug_') && name !== '.debug_line' && name !== '.debug_line_str';
}

function roundUp(offset: number): number {
  return Math.ceil(offset / 8) * 8;
}

/**
 * A copy of an executable without its DWARF, which is most of a kernel's bytes, but for the line table. What is loaded
 * stays where it is, and the other sections move up behind it. A dropped section leaves a null header, so that the
 * indexes in symbols hold.
 */
export function withoutDwarf(elf: Elf): Uint8Array {
  const { segmentTable, sectionTable, sections } = elf;
  const loadedEnd = elf.segments.reduce(
    (end, { offset, fileSize }) => (fileSize > 0 ? Math.max(end, offset + fileSize) : end),
    Math.max(HEADER_SIZE, segmentTable.offset + segmentTable.count * SEGMENT_HEADER_SIZE),
  );

  let end = roundUp(loadedEnd);
  const moved = new Map<Section, number>();
  for (const section of sections) {
    if (isDebugging(section) || section.bytes.length === 0 || section.offset + section.size <= loadedEnd) continue;
    moved.set(section, end);
    end = roundUp(end + section.size);
  }

  const copy = new Uint8Array(end + sections.length * SECTION_HEADER_SIZE);
  const view = new DataView(copy.buffer);
  copy.set(elf.bytes.subarray(0, loadedEnd));
  view.setBigUint64(HEADER_SECTION_TABLE, BigInt(end), elf.littleEndian);
  sections.forEach((section, index) => {
    if (isDebugging(section)) return;
    const oldHeader = sectionTable.offset + index * SECTION_HEADER_SIZE;
    const newHeader = end + index * SECTION_HEADER_SIZE;
    copy.set(elf.bytes.subarray(oldHeader, oldHeader + SECTION_HEADER_SIZE), newHeader);
    const offset = moved.get(section);
    if (offset === undefined) return;
    copy.set(section.bytes, offset);
    view.setBigUint64(newHeader + SECTION_OFFSET, BigInt(offset), elf.littleEndian);
  });
  return copy;
}
