/** How JavaScript calls Unicorn's C interface: through koffi (native.ts) or in a WebAssembly instance (wasm.ts). */
import type { Architecture } from '../cpu.js';
import type { DeviceBus } from './engine.js';

/** An address in the host's memory, or in the WebAssembly heap. */
export type Pointer = number;

export interface Allocation {
  readonly pointer: Pointer;
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
}

/** Every argument arrives as its low 32 bits, signed. */
export type Callback = (first: number, second: number, third: number, fourth: number) => number;

/** The first address and the last. */
export type HookRange = readonly [bigint, bigint];

/** A binding serves one engine. Functions that return a number return Unicorn's error code. */
export interface Binding {
  readonly pointerSize: 4 | 8;
  /** Major, minor and patch, in the three high bytes. */
  readonly version: number;

  readonly ram: Allocation;
  /** Zeroed memory that stays where it is. */
  allocate(size: number): Allocation;
  view(pointer: Pointer, size: number): Int32Array;
  /** A C function. `signature` has a letter for the result and one for each argument: v(oid), i(nt) or j (64 bits). */
  callback(signature: string, callback: Callback): Pointer;
  /** A C function of three pointers that returns an int. The first points to the 64 bits that `callback` gets. */
  addressCallback(callback: (low: number, high: number) => number): Pointer;

  open(architecture: number, mode: number, handle: Pointer): number;
  /** Does what this kind of build needs before it runs any code. */
  prepare(uc: Pointer): void;
  /** Makes Unicorn use its `tree` of exit addresses, which is empty, and puts 0 in it. See translator.ts. */
  addExitAtZero(uc: Pointer, tree: Int32Array): void;
  /** Also frees the callbacks. */
  close(uc: Pointer): void;

  start(uc: Pointer): number;
  stop(uc: Pointer): number;
  /** `uc_ctl` with no arguments. It fails in a build that lacks it. */
  control(uc: Pointer, request: number): number;
  /** Puts right what a trap has left half done. */
  afterTrap?(uc: Pointer): void;
  readRegister(uc: Pointer, id: number, value: Pointer): number;
  writeRegister(uc: Pointer, id: number, value: Pointer): number;
  addHook(
    uc: Pointer,
    handle: Pointer,
    type: number,
    callback: Pointer,
    data: Pointer,
    instruction: number,
    range: HookRange,
  ): number;
  removeHook(uc: Pointer, hook: Pointer): number;
  mapMemory(uc: Pointer, address: number, size: number, permissions: number, memory: Pointer): number;
  unmapMemory(uc: Pointer, address: number, size: number): number;
  mapDevices(uc: Pointer, base: number, size: number, bus: DeviceBus, littleEndian: boolean): number;

  /** If this build lets dtlab add to the code that it generates. */
  translatorAccess?(architecture: Architecture): TranslatorAccess | undefined;
  /** The block hook in C or WebAssembly, and the address of `uc_emu_stop`, which it calls, if the hook could be compiled. */
  readonly compiledHook?: { readonly countBlock: Pointer; readonly stop: Pointer };
  /** If guards.c could be compiled. */
  guardLibrary?(architecture: Architecture): GuardLibrary | undefined;
}

export interface GuardLibrary {
  /** Where this thread's pointer to the running engine is. */
  readonly runningEngine: Pointer;
  /** On a host whose JIT pages are never both writable and executable: Unicorn's two switches, and guards.c's symbols. */
  readonly jit?: { readonly makeExecutable: Pointer; readonly makeWritable: Pointer; symbol(name: string): Pointer };
}

/** The functions of one architecture's translator, each without its first argument. A variable is a pointer. */
export interface Emitter {
  variable(): Pointer;
  constant32(value: number): Pointer;
  constant64(value: Pointer): Pointer;
  operation3(opcode: number, first: Pointer, second: Pointer, third: number): void;
  /** `to = left <condition> right ? ifSo : ifNot` */
  choose(
    opcode: number,
    to: Pointer,
    left: Pointer,
    right: Pointer,
    ifSo: Pointer,
    ifNot: Pointer,
    condition: number,
  ): void;
  label(): Pointer;
  branch(condition: number, left: Pointer, right: Pointer, label: Pointer): void;
  operation1(opcode: number, operand: Pointer): void;
}

export interface TranslatorAccess {
  /** The address of the function with which Unicorn emits the call of a hook, and that function. */
  readonly hookCaller: Pointer;
  callHook(uc: Pointer, hook: Pointer, variables: Pointer, count: number): void;
  emitter(context: Pointer): Emitter;
  /** A C function of three pointers. */
  callback(callback: (uc: Pointer, hook: Pointer, variables: Pointer) => void): Pointer;
}

export function formatVersion(version: number): string {
  return `${version >>> 24}.${(version >>> 16) & 0xff}.${(version >>> 8) & 0xff}`;
}

export function readPointer(binding: Binding, words: Int32Array, offset: number): Pointer {
  const low = words[offset / 4] >>> 0;
  return binding.pointerSize === 4 ? low : low + (words[offset / 4 + 1] >>> 0) * 2 ** 32;
}

export function writePointer(binding: Binding, words: Int32Array, offset: number, pointer: Pointer): void {
  words[offset / 4] = pointer;
  if (binding.pointerSize === 8) words[offset / 4 + 1] = Math.floor(pointer / 2 ** 32);
}

/** For calls that fail only if dtlab itself is wrong, or the host is out of memory. */
export function check(status: number, what: string): void {
  if (status !== 0) throw new Error(`Unicorn could not ${what} (error ${status})`);
}
