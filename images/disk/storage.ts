import type { Geometry } from './layout.js';

const SECTOR_SIZE = 512;

/**
 * A disk that stores only the blocks that have been given contents. A block may be lent: it is then a view of a file's
 * bytes in an image, which is copied when it is first written, so that making a disk copies no file.
 */
export class SparseDisk {
  readonly sectors: number;
  private readonly lent = new Map<number, Uint8Array>();
  private readonly owned = new Map<number, Uint8Array>();

  constructor(
    readonly geometry: Geometry,
    blocks: number,
  ) {
    this.sectors = (blocks * geometry.blockSize) / SECTOR_SIZE;
  }

  /** Makes a block start with these bytes, which will not be changed. */
  lend(block: number, bytes: Uint8Array): void {
    this.lent.set(block, bytes);
  }

  /** A whole block, to be read or changed in place. */
  block(block: number): Uint8Array {
    let bytes = this.owned.get(block);
    if (!bytes) {
      bytes = new Uint8Array(this.geometry.blockSize);
      bytes.set(this.lent.get(block) ?? []);
      this.owned.set(block, bytes);
    }
    return bytes;
  }

  read(sector: number, into: Uint8Array): void {
    into.fill(0);
    this.eachBlock(sector, into, (block, start, part) => {
      const bytes = this.owned.get(block) ?? this.lent.get(block);
      if (bytes) part.set(bytes.subarray(start, start + part.length));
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
