/** unicorn.js, called through its raw exports. It has no `uc_mmio_map`, and may have no `uc_ctl`. */
import type { Allocation, Binding, Callback, HookRange, Pointer } from './binding.js';
import { type DeviceBus, EngineError } from './engine.js';

export interface UnicornModule {
  _malloc(size: number): Pointer;
  _free(pointer: Pointer): void;
  _uc_version(major: Pointer, minor: Pointer): number;
  _uc_open(architecture: number, mode: number, handle: Pointer): number;
  _uc_emu_start(uc: Pointer, begin: bigint, until: bigint, timeout: bigint, count: number): number;
  _uc_emu_stop(uc: Pointer): number;
  _uc_ctl?(uc: Pointer, request: number, variadic: Pointer): number;
  _uc_reg_read(uc: Pointer, id: number, value: Pointer): number;
  _uc_reg_write(uc: Pointer, id: number, value: Pointer): number;
  _uc_hook_add(
    uc: Pointer,
    handle: Pointer,
    type: number,
    callback: Pointer,
    data: Pointer,
    begin: bigint,
    end: bigint,
    variadic: Pointer,
  ): number;
  _uc_hook_del(uc: Pointer, hook: Pointer): number;
  _uc_mem_map_ptr(uc: Pointer, address: bigint, size: bigint, permissions: number, memory: Pointer): number;
  _uc_mem_unmap(uc: Pointer, address: bigint, size: bigint): number;
  addFunction(callback: (...args: never[]) => unknown, signature: string): Pointer;
  setValue(pointer: Pointer, value: number, type: string): void;
}

export const REQUIRED_EXPORTS: readonly (keyof UnicornModule)[] = [
  '_malloc',
  '_free',
  '_uc_version',
  '_uc_open',
  '_uc_emu_start',
  '_uc_emu_stop',
  '_uc_reg_read',
  '_uc_reg_write',
  '_uc_hook_add',
  '_uc_hook_del',
  '_uc_mem_map_ptr',
  '_uc_mem_unmap',
  'addFunction',
  'setValue',
];

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
}

/** Room for Unicorn's own allocations, of which its translation buffer is the largest. Untouched pages cost nothing. */
const WORKING_BYTES = 384 * 2 ** 20;
const PAGE_SIZE = 4096;
const Hook = { readProtected: 128, writeProtected: 256 } as const;

/** In unicorn.js 2.1.4: two offsets in uc_struct, two word indexes in GTree, and the size of its nodes. */
const IN_SPLIT_ACCESS = 796;
const USE_EXITS = 836;
const TREE_ROOT = 0;
const TREE_NODES = 5;
const TREE_NODE_BYTES = 20;

export class WasmBinding implements Binding {
  readonly pointerSize = 4;
  readonly version: number;
  readonly ram: Allocation;
  readonly compiledHook: Binding['compiledHook'];
  private readonly heap: ArrayBuffer;
  private readonly words: Int32Array;
  private readonly scratch: Allocation;

  constructor(
    private readonly module: UnicornModule,
    private readonly memory: WasmMemory,
    memorySize: number,
    countBlock: Pointer,
  ) {
    // This hook imports `uc_emu_stop`, and needs no pointer to it.
    this.compiledHook = { countBlock, stop: 0 };
    this.version = module._uc_version(0, 0);
    // Views die when the heap grows, so it grows once and for all before there are any.
    const initialSize = memory.buffer.byteLength;
    const ram = module._malloc(memorySize + PAGE_SIZE);
    const room = module._malloc(WORKING_BYTES);
    if (ram === 0 || room === 0) throw new EngineError(`unicorn.js has no room for ${memorySize / 2 ** 20} MiB of RAM`);
    module._free(room);
    this.heap = memory.buffer;
    this.words = new Int32Array(this.heap);

    this.ram = this.allocation(Math.ceil(ram / PAGE_SIZE) * PAGE_SIZE, memorySize);
    // What the heap has just gained is zero already, and writing to it would make it resident.
    this.ram.bytes.fill(0, 0, Math.max(0, initialSize - this.ram.pointer));
    this.scratch = this.allocate(8);
  }

  allocate(size: number): Allocation {
    const allocation = this.allocation(this.module._malloc(size), size);
    allocation.bytes.fill(0);
    return allocation;
  }

  private allocation(pointer: Pointer, size: number): Allocation {
    return { pointer, words: this.view(pointer, size), bytes: new Uint8Array(this.heap, pointer, size) };
  }

  view(pointer: Pointer, size: number): Int32Array {
    return new Int32Array(this.heap, pointer, size / 4);
  }

  /** Of the callbacks that come here, only those for blocks and instructions have a 64-bit argument: the second. */
  callback(signature: string, callback: Callback): Pointer {
    if (signature[2] !== 'j') return this.module.addFunction(callback, signature);
    const narrowed = (uc: number, address: bigint, size: number, data: number) =>
      callback(uc, Number(BigInt.asIntN(32, address)), size, data);
    return this.module.addFunction(narrowed, signature);
  }

  addressCallback(callback: (low: number, high: number) => number): Pointer {
    const { words } = this;
    return this.module.addFunction((pointer: Pointer) => callback(words[pointer / 4], words[pointer / 4 + 1]), 'iiii');
  }

  open(architecture: number, mode: number, handle: Pointer): number {
    return this.module._uc_open(architecture, mode, handle);
  }

  prepare(): void {}

  /** There may be no `uc_ctl` to do it. */
  addExitAtZero(uc: Pointer, tree: Int32Array): void {
    const node = this.allocate(TREE_NODE_BYTES);
    node.words[0] = this.allocate(8).pointer;
    tree[TREE_ROOT] = node.pointer;
    tree[TREE_NODES] = 1;
    this.view(uc + USE_EXITS, 4)[0] = 1;
  }

  /** The instance goes with its last reference. */
  close(): void {}

  start(uc: Pointer): number {
    let status: number;
    try {
      status = this.module._uc_emu_start(uc, 0n, 0n, 0n, 0);
    } catch (error) {
      throw new EngineError(`unicorn.js has crashed (${String(error)}); try the native engine`, { cause: error });
    }
    if (this.memory.buffer !== this.heap) throw new EngineError('unicorn.js has run out of memory');
    return status;
  }

  stop(uc: Pointer): number {
    return this.module._uc_emu_stop(uc);
  }

  control(uc: Pointer, request: number): number {
    return this.module._uc_ctl?.(uc, request, this.scratch.pointer) ?? -1;
  }

  /** A fault in the middle of an access that spans two pages leaves the hooks for loads off, and so the devices. */
  afterTrap(uc: Pointer): void {
    this.words[(uc + IN_SPLIT_ACCESS) / 4] = 0;
  }

  readRegister(uc: Pointer, id: number, value: Pointer): number {
    return this.module._uc_reg_read(uc, id, value);
  }

  writeRegister(uc: Pointer, id: number, value: Pointer): number {
    return this.module._uc_reg_write(uc, id, value);
  }

  addHook(
    uc: Pointer,
    handle: Pointer,
    type: number,
    callback: Pointer,
    data: Pointer,
    instruction: number,
    range: HookRange,
  ): number {
    this.scratch.words[0] = instruction;
    return this.module._uc_hook_add(uc, handle, type, callback, data, ...range, this.scratch.pointer);
  }

  removeHook(uc: Pointer, hook: Pointer): number {
    return this.module._uc_hook_del(uc, hook);
  }

  mapMemory(uc: Pointer, address: number, size: number, permissions: number, memory: Pointer): number {
    return this.module._uc_mem_map_ptr(uc, BigInt(address), BigInt(size), permissions, memory);
  }

  unmapMemory(uc: Pointer, address: number, size: number): number {
    return this.module._uc_mem_unmap(uc, BigInt(address), BigInt(size));
  }

  /**
   * The devices are RAM that permits nothing. The hook for a refused load puts the register's value there and lets the
   * load go on. As on the native engine, an access of 8 bytes is two of 4.
   */
  mapDevices(uc: Pointer, base: number, size: number, bus: DeviceBus, littleEndian: boolean): number {
    const backing = this.allocate(size + 8);
    const view = new DataView(this.heap, backing.pointer, size + 8);

    const load = (_uc: number, _type: number, address: bigint, width: number) => {
      const offset = Number(address) - base;
      const value = bus.read(offset);
      if (width === 1) view.setUint8(offset, value);
      else if (width === 2) view.setUint16(offset, value, littleEndian);
      else view.setUint32(offset, value, littleEndian);
      if (width === 8 && offset + 4 < size) view.setUint32(offset + 4, bus.read(offset + 4), littleEndian);
      return 1;
    };
    const store = (_uc: number, _type: number, address: bigint, width: number, value: bigint) => {
      const offset = Number(address) - base;
      if (width < 8) {
        bus.write(offset, Number(BigInt.asUintN(width * 8, value)));
      } else {
        view.setBigInt64(offset, value, littleEndian);
        bus.write(offset, view.getUint32(offset, littleEndian));
        if (offset + 4 < size) bus.write(offset + 4, view.getUint32(offset + 4, littleEndian));
      }
      return 1;
    };

    // A hook's range is kept small, because Unicorn treats all memory under a hook differently.
    const hook = (type: number, callback: typeof store) => {
      const pointer = this.module.addFunction(callback, 'iiijiji');
      return this.module._uc_hook_add(
        uc,
        this.scratch.pointer,
        type,
        pointer,
        0,
        BigInt(base),
        BigInt(base + size - 1),
        0,
      );
    };
    return (
      this.mapMemory(uc, base, size, 0, backing.pointer) ||
      hook(Hook.readProtected, load) ||
      hook(Hook.writeProtected, store)
    );
  }
}
