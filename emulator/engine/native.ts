/** Native Unicorn, called through koffi. Pointers cross as plain numbers, which koffi converts fastest. */

import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';
import type { Architecture } from '../cpu.js';
import type { HookRange } from './binding.js';
import {
  type Allocation,
  type Binding,
  type Callback,
  check,
  formatVersion,
  type Pointer,
  type TranslatorAccess,
} from './binding.js';
import { type DeviceBus, EngineError, type EngineLibrary } from './engine.js';
import { isKnownVersion } from './internals.js';
import { declareTranslator, exportsTranslator } from './native-emitter.js';
import { Unicorn } from './unicorn.js';

/** A `uc_ctl` request that sets something. */
const control = (type: number, argumentCount: number) => type | (argumentCount << 26) | (1 << 30);
const USE_EXITS = control(4, 1);
const EXITS = control(6, 2);
const TRANSLATION_BUFFER_SIZE = control(13, 1);

/** Dropped translations keep their space until the buffer fills, so this bounds the memory that a long run takes. */
const TRANSLATION_BUFFER_BYTES = 32 * 2 ** 20;

const PAGE_SIZE = 4096;

/** Whether a thread's JIT pages are writable or executable by turns. The engine then cannot run without guards.c. */
export const SWITCHES_JIT = process.platform === 'darwin' && process.arch === 'arm64';

export interface NativeLibrary extends EngineLibrary {
  readonly version: string;
  /** Whether guest time is counted within the translated code, so that no compiled hook is needed. */
  readonly countsInline: boolean;
}

/** `hookPath` names the compiled block hook. Throws an EngineError if the library is absent or cannot serve. */
export function loadNative(
  path: string,
  hookPath?: string,
  inline = !process.env.DTLAB_NO_INLINE_CLOCK,
  switchesJit = SWITCHES_JIT,
): NativeLibrary {
  let koffi: typeof Koffi;
  let library: Koffi.LibraryHandle;
  try {
    koffi = createRequire(import.meta.url)('koffi');
    // It has many processors, and binding the functions of them all would take milliseconds.
    library = koffi.load(path, { lazy: true });
  } catch (error) {
    throw new EngineError(`cannot load ${path}: ${(error as Error).message.split('\n')[0]}`, { cause: error });
  }
  const version: number = library.func('uc_version', 'uint32', ['void *', 'void *'])(null, null);
  checkVersion(path, version);

  const functions = declareFunctions(library);
  const compiled = hookPath === undefined ? undefined : loadHook(koffi, library, hookPath, switchesJit);
  // Counting inline takes more calls to JavaScript in the midst of translation than guards.c protects.
  const countsInline = inline && !switchesJit && exportsTranslator(library);
  return {
    name: 'native',
    countsInline,
    version: formatVersion(version),
    create: async (architecture, memorySize) =>
      new Unicorn(
        new NativeBinding(koffi, functions, version, compiled, countsInline ? library : undefined, memorySize),
        architecture,
      ),
  };
}

function checkVersion(path: string, version: number): void {
  if (isKnownVersion(version, 8)) return;
  let reason = 'dtlab does not know its layout';
  if (version < 0x0201_0200) reason = "it lets the guest read the host's clock";
  if (version < 0x0201_0000) reason = 'its x86 MMU ignores the page tables';
  throw new EngineError(`${path} is Unicorn ${formatVersion(version)}, which cannot serve: ${reason}`);
}

/** koffi unloads a library once its handle is collected, and Unicorn holds only the hook's address. */
const hookLibraries: Koffi.LibraryHandle[] = [];

type Compiled = Pick<Binding, 'compiledHook' | 'guardLibrary'>;

function loadHook(koffi: typeof Koffi, unicorn: Koffi.LibraryHandle, path: string, switchesJit: boolean): Compiled {
  let library: Koffi.LibraryHandle;
  try {
    library = koffi.load(path);
  } catch (error) {
    throw new EngineError(`cannot load ${path}: ${(error as Error).message}`, { cause: error });
  }
  hookLibraries.push(library);
  const own = (name: string) => Number(koffi.address(library.symbol(name)));
  const unicorns = (name: string) => Number(koffi.address(unicorn.symbol(name)));
  const compiledHook = { countBlock: own('count_block'), stop: unicorns('uc_emu_stop') };
  if (process.platform === 'win32') return { compiledHook };
  const jit = (architecture: Architecture) => ({
    makeExecutable: unicorns(`tb_exec_lock_${architecture}`),
    makeWritable: unicorns(`tb_exec_unlock_${architecture}`),
    symbol: own,
  });
  return {
    compiledHook,
    guardLibrary: (architecture) => ({
      runningEngine: library.func('running_engine', 'uintptr_t', [])(),
      jit: switchesJit ? jit(architecture) : undefined,
    }),
  };
}

function declareFunctions(library: Koffi.LibraryHandle) {
  const [pointer, size] = ['uintptr_t', 'uint64'];
  const declare = (name: string, ...parameters: string[]): ((...args: (number | bigint | string)[]) => number) =>
    library.func(`uc_${name}`, 'int', parameters);
  return {
    open: declare('open', 'int', 'int', pointer),
    close: declare('close', pointer),
    control: declare('ctl', pointer, 'int', '...'),
    plainControl: declare('ctl', pointer, 'int'),
    start: declare('emu_start', pointer, size, size, size, size),
    stop: declare('emu_stop', pointer),
    readRegister: declare('reg_read', pointer, 'int', pointer),
    writeRegister: declare('reg_write', pointer, 'int', pointer),
    addHook: declare('hook_add', pointer, pointer, 'int', pointer, pointer, size, size, '...'),
    removeHook: declare('hook_del', pointer, pointer),
    mapMemory: declare('mem_map_ptr', pointer, size, size, 'uint32', pointer),
    unmapMemory: declare('mem_unmap', pointer, size, size),
    mapDevices: declare('mmio_map', pointer, size, size, pointer, pointer, pointer, pointer),
  };
}

const callbackTypes = new Map<string, Koffi.TypeObject>();

class NativeBinding implements Binding {
  readonly pointerSize = 8;
  readonly ram: Allocation;
  readonly compiledHook: Binding['compiledHook'];
  readonly guardLibrary: Binding['guardLibrary'];
  /** Unicorn points into these, so they must live as long as it does. */
  private readonly buffers: ArrayBuffer[] = [];
  private readonly callbacks: bigint[] = [];

  constructor(
    private readonly koffi: typeof Koffi,
    private readonly uc: ReturnType<typeof declareFunctions>,
    readonly version: number,
    compiled: Compiled | undefined,
    private readonly translator: Koffi.LibraryHandle | undefined,
    memorySize: number,
  ) {
    this.ram = this.allocate(memorySize);
    this.compiledHook = compiled?.compiledHook;
    this.guardLibrary = compiled?.guardLibrary;
  }

  allocate(size: number): Allocation {
    const buffer = new ArrayBuffer(size + PAGE_SIZE);
    this.buffers.push(buffer);
    const start = Number(this.koffi.address(buffer));
    const offset = PAGE_SIZE - (start % PAGE_SIZE);
    return {
      pointer: start + offset,
      bytes: new Uint8Array(buffer, offset, size),
      words: new Int32Array(buffer, offset, size / 4),
    };
  }

  view(pointer: Pointer, size: number): Int32Array {
    return new Int32Array(this.koffi.view(BigInt(pointer), size));
  }

  /** On 64-bit hosts each argument has a register to itself, so those that nothing reads need not be declared. */
  callback(signature: string, callback: Callback): Pointer {
    const result = { i: 'int32', j: 'uint64' }[signature[0]] ?? 'void';
    return this.register(callback, result, new Array(callback.length).fill('int32'));
  }

  addressCallback(callback: (low: number, high: number) => number): Pointer {
    // The address is on the stack, at one of a few places.
    const views = new Map<Pointer, Int32Array>();
    const dereference = (pointer: Pointer) => {
      if (!views.has(pointer)) views.set(pointer, this.view(pointer, 8));
      const halves = views.get(pointer) as Int32Array;
      return callback(halves[0], halves[1]);
    };
    return this.register(dereference, 'int32', ['uintptr_t']);
  }

  translatorAccess(architecture: Architecture): TranslatorAccess | undefined {
    if (!this.translator) return undefined;
    const callback = (action: (uc: Pointer, hook: Pointer, variables: Pointer) => void) =>
      this.register(action, 'void', ['uintptr_t', 'uintptr_t', 'uintptr_t']);
    return { ...declareTranslator(this.koffi, this.translator, architecture), callback };
  }

  private register(
    callback: (...args: Parameters<Callback>) => unknown,
    result: string,
    parameters: string[],
  ): Pointer {
    const name = `${result}(${parameters})`;
    const type = callbackTypes.get(name) ?? this.koffi.pointer(this.koffi.proto(result, parameters));
    callbackTypes.set(name, type);
    const registered = this.koffi.register(callback, type);
    this.callbacks.push(registered);
    return Number(registered);
  }

  open(architecture: number, mode: number, handle: Pointer): number {
    return this.uc.open(architecture, mode, handle);
  }

  prepare(uc: Pointer): void {
    check(this.uc.control(uc, TRANSLATION_BUFFER_SIZE, 'uint32', TRANSLATION_BUFFER_BYTES), 'size its buffer');
  }

  addExitAtZero(uc: Pointer): void {
    check(this.uc.control(uc, USE_EXITS, 'int', 1), 'use a list of exits');
    check(this.uc.control(uc, EXITS, 'uintptr_t', this.allocate(8).pointer, 'size_t', 1), 'set its exits');
  }

  close(uc: Pointer): void {
    this.uc.close(uc);
    for (const callback of this.callbacks.splice(0)) this.koffi.unregister(callback);
  }

  start(uc: Pointer): number {
    return this.uc.start(uc, 0, 0, 0, 0);
  }

  stop(uc: Pointer): number {
    return this.uc.stop(uc);
  }

  control(uc: Pointer, request: number): number {
    return this.uc.plainControl(uc, request);
  }

  readRegister(uc: Pointer, id: number, value: Pointer): number {
    return this.uc.readRegister(uc, id, value);
  }

  writeRegister(uc: Pointer, id: number, value: Pointer): number {
    return this.uc.writeRegister(uc, id, value);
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
    return this.uc.addHook(uc, handle, type, callback, data, ...range, 'int', instruction);
  }

  removeHook(uc: Pointer, hook: Pointer): number {
    return this.uc.removeHook(uc, hook);
  }

  mapMemory(uc: Pointer, address: number, size: number, permissions: number, memory: Pointer): number {
    return this.uc.mapMemory(uc, address, size, permissions, memory);
  }

  unmapMemory(uc: Pointer, address: number, size: number): number {
    return this.uc.unmapMemory(uc, address, size);
  }

  mapDevices(uc: Pointer, base: number, size: number, bus: DeviceBus): number {
    const read = this.callback('jijii', (_uc, offset) => bus.read(offset) >>> 0);
    const write = this.callback('vijiji', (_uc, offset, _size, value) => {
      bus.write(offset, value);
      return 0;
    });
    return this.uc.mapDevices(uc, base, size, read, 0, write, 0);
  }
}
