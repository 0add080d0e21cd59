/** Reads a file of the running guest as its kernel would: from the buffer cache where it can, or else from the disk. */
import type { Address } from '../../emulator/cpu.js';
import { SECTOR_SIZE } from '../../emulator/machine.js';
import { type DiskReader, diskReader } from '../../images/disk/read.js';
import type { SparseDisk } from '../../images/disk/storage.js';
import type { KernelLayout } from './layout.js';
import type { KernelMemory } from './memory.js';

const BLOCK_NUMBER_SIZE = 4;

export class Files {
  constructor(
    private readonly layout: KernelLayout,
    private readonly memory: KernelMemory,
    private readonly disk: SparseDisk,
  ) {}

  /** The contents of the file that a `struct inode` stands for. */
  read(inode: Address): Uint8Array {
    const { layout, memory } = this;
    const field = layout.offsets('inode', 'disk.size', 'disk.index', 'disk.direct');
    const directBlocks = layout.length('inode', 'disk.direct');
    const blockSize = memory.int(layout.address('superblock') + layout.offset('superblock', 'block_size'));
    const block = this.blockReader(blockSize);
    const perIndex = blockSize / BLOCK_NUMBER_SIZE;

    const listedIn = (index: number, slot: number) => {
      const bytes = block(index);
      return new DataView(bytes.buffer, bytes.byteOffset).getUint32(slot * BLOCK_NUMBER_SIZE, memory.littleEndian);
    };
    const blockNumber = (n: number) => {
      if (n < directBlocks) return memory.int(inode + field['disk.direct'] + n * BLOCK_NUMBER_SIZE);
      const list = listedIn(memory.int(inode + field['disk.index']), Math.floor((n - directBlocks) / perIndex));
      return listedIn(list, (n - directBlocks) % perIndex);
    };

    // A file with holes may claim any size.
    const size = Math.min(Math.max(memory.long(inode + field['disk.size']), 0), this.disk.sectors * SECTOR_SIZE);
    const contents = new Uint8Array(size);
    for (let offset = 0; offset < size; offset += blockSize) {
      contents.set(block(blockNumber(offset / blockSize)).subarray(0, size - offset), offset);
    }
    return contents;
  }

  /** The whole file system as it stands. It is good until the guest next runs. */
  tree(): DiskReader {
    const cached = this.cachedBlocks();
    return diskReader(this.disk, (block) => {
      const address = cached.get(block);
      return address === undefined ? undefined : this.memory.bytes(address, this.disk.geometry.blockSize);
    });
  }

  private blockReader(blockSize: number): (block: number) => Uint8Array {
    const cached = this.cachedBlocks();
    const sectors = blockSize / SECTOR_SIZE;
    return (block) => {
      const inCache = this.memory.bytes(cached.get(block) ?? 0, blockSize);
      if (inCache.length > 0) return inCache;
      const bytes = new Uint8Array(blockSize);
      // Block 0 stands for a hole.
      if (block > 0 && (block + 1) * sectors <= this.disk.sectors) this.disk.read(block * sectors, bytes);
      return bytes;
    };
  }

  /** The address of each block's data, for the blocks of which the disk may have an older version. */
  private cachedBlocks(): Map<number, Address> {
    const { layout, memory } = this;
    const field = layout.offsets('buf', 'flags', 'block', 'data', 'hash_next');
    // A clean block may not have been read in yet, and is in any case no newer than the disk's.
    const dirty = layout.constant('BUF_DIRTY');
    const blocks = new Map<number, Address>();
    const table = layout.address('buckets');
    for (let chain = table; chain < table + layout.extent('buckets'); chain += 8) {
      for (let buf = memory.long(chain); buf !== 0; buf = memory.long(buf + field.hash_next)) {
        const block = memory.int(buf + field.block);
        if (blocks.has(block)) break;
        if (memory.int(buf + field.flags) & dirty) blocks.set(block, memory.long(buf + field.data));
      }
    }
    blocks.delete(0);
    return blocks;
  }
}
