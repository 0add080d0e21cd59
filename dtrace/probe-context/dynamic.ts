/**
 * Dynamic-variable space, for thread-local variables and the elements of associative arrays. They come and go in probe
 * context, where nothing can be allocated, so each takes a chunk of a region whose size is `dynvarsize`.
 *
 *   the key table:      | header | key | size |              | header | key | size |           | unused ...
 *   the tracing space:  |                     |    value     |                     |   value   |
 *
 * The two are laid out alike, but only the values can be addressed by DIF. A chunk has room for the longest key of its
 * variable, so one variable's chunks are all of one size. A freed chunk waits on a list for its size. When no chunk can
 * be had, the assignment is dropped and counted. The size cell holds the size of the value, and the number of that list.
 *
 * All CPUs share it. Finding, adding and freeing are single steps, but DIF holds the address of a string or a struct
 * from one instruction to the next. So a chunk that is freed while another CPU is in probe context is only unlinked,
 * and stays dirty, its value untouched, until no other CPU is (rule 10):
 *
 *   in use ── freed ──> dirty ── no other CPU in a firing ──> free ── added ──> in use
 */
import { FIRST_ENTRY, HEADER_CELLS, KeyTable, NONE } from './key-table.js';
import { alignUp, type Region, type TracingSpace } from './space.js';

/** Chunks are multiples of this, so that variables of nearly the same size can use one another's. */
const GRAIN = 16;
const MAX_SIZES = 256;

export class DynamicSpace {
  drops = 0;

  private readonly table: KeyTable;
  private readonly region: Region;
  /** The number of bytes that have ever been cut into chunks. */
  private used = 0;
  /** The number of chunks that are in use or dirty, and the first of the dirty ones. */
  private live = 0;
  private dirty = NONE;
  /** The sizes of chunk that exist, and the first free one of each. A free chunk's first cell leads to the next. */
  private readonly sizes = new Int32Array(MAX_SIZES);
  private readonly freeLists = new Int32Array(MAX_SIZES);
  private sizeCount = 0;
  /** For each grain of the region, the chunk that it is part of. */
  private readonly owners: Int32Array;

  /** `isShared` says whether a CPU other than the caller's is in probe context. */
  constructor(
    space: TracingSpace,
    private readonly isShared: () => boolean,
  ) {
    this.region = space.dynamic;
    this.table = new KeyTable(this.region.end - this.region.start, space.words);
    this.owners = new Int32Array(Math.ceil((this.region.end - this.region.start) / GRAIN));
  }

  /** `key` and `length` are in words of the tracing space. Returns a chunk, or NONE. */
  find(key: number, length: number): number {
    return this.table.find(key, length);
  }

  /** Adds the key that `find` has just failed to find, or counts a drop and returns NONE. Sizes are in bytes. */
  add(key: number, length: number, keyCapacity: number, valueSize: number): number {
    this.clean();
    const size = alignUp(alignUp(4 * (HEADER_CELLS + 1) + keyCapacity, 8) + valueSize, GRAIN);
    let list = this.listFor(size);
    let chunk = list < 0 ? NONE : this.takeFree(list) || this.takeFresh(size);
    // As a last resort, take a larger chunk that some other variable has given up.
    for (let other = 0; chunk === NONE && other < this.sizeCount; other++) {
      if (this.sizes[other] <= size) continue;
      list = other;
      chunk = this.takeFree(list);
    }
    if (chunk === NONE) {
      this.drops++;
      return NONE;
    }
    this.table.insert(chunk, key, length);
    this.table.cells[this.table.dataOf(chunk)] = valueSize * MAX_SIZES + list;
    this.live++;
    return chunk;
  }

  free(chunk: number): void {
    this.table.remove(chunk);
    this.table.cells[chunk] = this.dirty;
    this.dirty = chunk;
    this.clean();
  }

  private clean(): void {
    if (this.dirty === NONE || this.isShared()) return;
    while (this.dirty !== NONE) {
      const chunk = this.dirty;
      this.dirty = this.table.cells[chunk];
      this.release(chunk);
    }
  }

  private release(chunk: number): void {
    const { cells } = this.table;
    const list = cells[this.table.dataOf(chunk)] % MAX_SIZES;
    cells[this.table.dataOf(chunk)] = 0;
    cells[chunk] = this.freeLists[list];
    this.freeLists[list] = chunk;
    // Once it is empty, the space can be cut up afresh for whatever comes next.
    if (--this.live === 0) {
      this.used = 0;
      this.sizeCount = 0;
    }
  }

  /** The offset of the chunk's value in the tracing space. */
  offsetOf(chunk: number): number {
    return this.region.start + alignUp(4 * (this.table.dataOf(chunk) + 1 - FIRST_ENTRY), 8);
  }

  /** Whether the bytes lie wholly within the value of one variable that is set. */
  holds(offset: number, size: number): boolean {
    const within = offset - this.region.start;
    if (within < 0 || within >= this.used) return false;
    const chunk = this.owners[Math.floor(within / GRAIN)];
    const valueSize = Math.floor(this.table.cells[this.table.dataOf(chunk)] / MAX_SIZES);
    return offset >= this.offsetOf(chunk) && offset + size <= this.offsetOf(chunk) + valueSize;
  }

  private listFor(size: number): number {
    for (let list = 0; list < this.sizeCount; list++) {
      if (this.sizes[list] === size) return list;
    }
    if (this.sizeCount === MAX_SIZES) return -1;
    this.sizes[this.sizeCount] = size;
    this.freeLists[this.sizeCount] = NONE;
    return this.sizeCount++;
  }

  private takeFree(list: number): number {
    const chunk = this.freeLists[list];
    if (chunk !== NONE) this.freeLists[list] = this.table.cells[chunk];
    return chunk;
  }

  private takeFresh(size: number): number {
    if (this.region.start + this.used + size > this.region.end) return NONE;
    const chunk = FIRST_ENTRY + (this.used >> 2);
    for (const end = this.used + size; this.used < end; this.used += GRAIN) this.owners[this.used / GRAIN] = chunk;
    return chunk;
  }
}
