import type { Geometry } from './layout.js';

const SECTOR_SIZE = 512;

/**
 * A disk that stores only the blocks that have been written. Any other is asked for each time that it is read, so that
 * making a disk copies no file, and a run costs only what it touches.
 */
export class SparseDisk {
  readonly sectors: number;
  private readonly owned = new Map<number, Uint8Array>();

  constructor(
    readonly geometry: Geometry,
    blocks: number,
    /** The bytes that a block starts with, before any write. They will not be changed. */
    private readonly initial: (block: number) => Uint8Array,
  ) {
    this.sectors = (blocks * geometry.blockSize) / SECTOR_SIZE;
  }

  /** A whole block, to be read or changed in place. */
  block(block: number): Uint8Array {
    const bytes = this.owned.get(block) ?? this.copyOf(block);
    this.owned.set(block, bytes);
    return bytes;
  }

  copyOf(block: number): Uint8Array {
    const bytes = new Uint8Array(this.geometry.blockSize);
    bytes.set(this.owned.get(block) ?? this.initial(block));
    return bytes;
  }

  read(sector: number, into: Uint8Array): void {
    into.fill(0);
    this.eachBlock(sector, into, (block, start, part) => {
      const bytes = this.owned.get(block) ?? this.initial(block);
      part.set(bytes.subarray(start, start + part.length));
    });
  }

  write(sector: number, from: Uint8Array): void {
    this.eachBlock(sector, from, (block, start, part) => this.block(block).set(part, start));
  }

  private eachBlock(sector: number, buffer: Uint8Array, act: (block: number, start: number, part: Uint8Array) => void) {
    const { blockSize } = this.geometry;
    for (let done = 0; done < buffer.length; ) {
      const offset = sector * SECTOR_SIZE + done;
      const part = buffer.subarray(done, done + blockSize - (offset % blockSize));
      act(Math.floor(offset / blockSize), offset % blockSize, part);
      done += part.length;
    }
  }
}
