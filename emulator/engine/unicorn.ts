/** The engine, written once for both bindings. */
import { unsignedAddress } from '../address.js';
import type { Architecture } from '../cpu.js';
import type { AddressRange, Coverage } from '../debugger.js';
import type { HookRange } from './binding.js';
import {
  type Allocation,
  type Binding,
  type Callback,
  check,
  formatVersion,
  type Pointer,
  readPointer,
  writePointer,
} from './binding.js';
import { Counter, countBlock } from './block-counter.js';
import {
  type BlockEndTest,
  type DeviceBus,
  type Engine,
  type EngineExit,
  STATE_BYTES,
  type TranslationHook,
  unknownLayout,
} from './engine.js';
import { type GuardedCallback, Guards } from './guards.js';
import { afterInlineCount, InlineCounter, inlineHookCaller } from './inline-counter.js';
import { findInternals, type Internals } from './internals.js';
import { hookTranslator, type TranslationHooks } from './translator.js';

const TARGETS = {
  x86_64: { architecture: 4, mode: 8, littleEndian: true },
  sparc64: { architecture: 6, mode: 8 | (1 << 30), littleEndian: false },
} as const;

const Hook = { instruction: 2, code: 4, block: 8, translated: 1 << 15 } as const;
const ALL_PERMISSIONS = 7;
const REGISTER_BYTES = 32;
/** A `uc_ctl` request that writes, and has no arguments. */
const FLUSH_TLB = 11 | (1 << 30);

/** UC_ERR_{READ,WRITE,FETCH}_UNMAPPED and UC_ERR_FETCH_PROT. */
const BUS_ERRORS = [6, 7, 8, 14];

/** QEMU numbers its own reasons to leave the execution loop from here up. They are not traps. */
const FIRST_LOOP_EXIT = 0x10000;

/** Far above all memory and devices. With the MMU off, both processors take this plus an address for that address. */
const ALIAS_BASE = 2 ** 44;

/** A range that ends before it begins means every address. */
const EVERYWHERE: HookRange = [1n, 0n];

const hookRange = ({ start, end }: AddressRange): HookRange => [unsignedAddress(start), unsignedAddress(end - 1)];

export class Unicorn implements Engine {
  readonly version: string;
  readonly pointerSize: 4 | 8;
  readonly losesHelperTraps: boolean;
  readonly state: Int32Array;
  readonly stateAddress: bigint;
  readonly ram: Uint8Array;
  readonly counter: Int32Array;

  private readonly uc: Pointer;
  private readonly internals: Internals;
  private readonly translator: Pointer;
  private readonly guards: Guards | undefined;
  private readonly scratch: Allocation;
  private readonly codeCallback: Pointer;
  private trapHook: (trap: number) => void = () => this.stop();
  private readonly translationHooks: TranslationHooks = { before: () => {}, endsBlock: () => false };
  private instructionHook: (() => void) | undefined;
  private codeHooks: readonly Pointer[] = [];
  private depth = 0;
  private restart = false;
  private closed = false;
  private failure: { readonly error: unknown } | undefined;

  constructor(
    private readonly binding: Binding,
    private readonly architecture: Architecture,
  ) {
    const target = TARGETS[architecture];
    this.version = formatVersion(binding.version);
    this.pointerSize = binding.pointerSize;
    this.losesHelperTraps = binding.pointerSize === 4;
    this.ram = binding.ram.bytes;
    this.scratch = binding.allocate(REGISTER_BYTES);
    check(binding.open(target.architecture, target.mode, this.scratch.pointer), `emulate ${architecture}`);
    this.uc = readPointer(binding, this.scratch.words, 0);
    try {
      binding.prepare(this.uc);
      check(binding.mapMemory(this.uc, 0, this.ram.length, ALL_PERMISSIONS, binding.ram.pointer), 'map RAM');
      this.internals = findInternals(binding, this.uc, target.architecture);
      const guardLibrary = binding.guardLibrary?.(architecture);
      this.guards = guardLibrary && new Guards(binding, guardLibrary, this.uc);
      const protect = (callback: Pointer) => this.protect('before_translating', callback);
      this.translator = hookTranslator(binding, this.uc, this.translationHooks, protect);
    } catch (error) {
      this.close();
      throw error;
    }
    this.state = binding.view(this.internals.statePointer, STATE_BYTES);
    this.stateAddress = BigInt(this.internals.statePointer);
    this.internals.forgetArchitecture();
    const onTrap: Callback = (_uc, trap) => this.onTrap(trap);
    this.internals.interceptTraps(this.protect('on_trap', binding.callback('iii', onTrap)));
    this.counter = this.countBlocks();
    this.codeCallback = binding.callback(
      'vijii',
      this.guard(() => this.instructionHook?.()),
    );
  }

  run(): EngineExit {
    if (this.closed) throw new Error('the engine is closed');
    const counter = this.counter;
    const outerStopped = this.depth > 0 ? counter[Counter.Stopped] : 0;
    let status: number;
    this.depth++;
    try {
      do {
        this.restart = false;
        counter[Counter.Stopped] = 0;
        status = (this.guards ?? this.binding).start(this.uc);
      } while (this.restart && status === 0 && counter[Counter.Stopped] === 0);
    } finally {
      this.depth--;
    }

    const stopped = counter[Counter.Stopped] !== 0;
    counter[Counter.Stopped] = outerStopped;
    // A nested run leaves Unicorn's stop flag set, which makes it skip hooks. Only starting again clears the flag.
    this.restart = this.depth > 0;

    const failure = this.failure;
    this.failure = undefined;
    if (failure !== undefined) throw failure.error;
    if (status === 0) return stopped ? 'stopped' : 'hlt';
    if (!BUS_ERRORS.includes(status)) check(status, 'run the guest');
    return 'bus-error';
  }

  stop(): void {
    this.counter[Counter.Stopped] = 1;
    this.binding.stop(this.uc);
  }

  readRegister(id: number, out: Int32Array): void {
    const words = this.scratch.words;
    words[0] = 0;
    words[1] = 0;
    check(this.binding.readRegister(this.uc, id, this.scratch.pointer), 'read a register');
    for (let index = 0; index < out.length; index++) out[index] = words[index];
  }

  writeRegister(id: number, value: Int32Array): void {
    this.scratch.words.fill(0).set(value);
    check(this.binding.writeRegister(this.uc, id, this.scratch.pointer), 'write a register');
  }

  hookTraps(hook: (trap: number) => void): void {
    this.trapHook = hook;
  }

  hookInstruction(id: number, signature: string, hook: () => void): void {
    this.addHook(Hook.instruction, this.binding.callback(signature, this.guard(hook)), 0, id);
  }

  mapDevices(base: number, size: number, bus: DeviceBus): void {
    let result = 0;
    const read = this.guard((offset) => {
      result = bus.read(offset);
    });
    const write = this.guard((offset, value) => bus.write(offset, value));
    const guarded: DeviceBus = {
      read: (offset) => (read(offset, 0) === 1 ? result : 0),
      write,
    };
    check(
      this.binding.mapDevices(this.uc, base, size, guarded, TARGETS[this.architecture].littleEndian),
      'map devices',
    );
  }

  /**
   * Unmapping a region makes Unicorn drop the translations of whatever its address translates to, and flush the TLB
   * entry that it made on the way. That needs no `uc_ctl`, which some builds lack.
   */
  dropTranslations(physical: number, length: number): void {
    check(this.binding.mapMemory(this.uc, ALIAS_BASE + physical, length, 0, this.binding.ram.pointer), 'map an alias');
    check(this.binding.unmapMemory(this.uc, ALIAS_BASE + physical, length), 'unmap an alias');
  }

  observeInstructions(hook: () => void, coverage: Coverage): void {
    this.instructionHook = hook;
    for (const old of this.codeHooks) {
      check(this.binding.removeHook(this.uc, old), 'remove a hook');
      // Unicorn looks up each block that had the hook, and may leave a fault behind.
      this.internals.exceptionIndex[0] = -1;
    }
    const ranges = coverage === 'all' ? [EVERYWHERE] : coverage.map(hookRange);
    this.codeHooks = ranges.map((range) => this.addHook(Hook.code, this.codeCallback, 0, 0, range));
  }

  endBlocksAfter(test: BlockEndTest): void {
    if (this.counter[Counter.Stepping] === 0) this.translationHooks.endsBlock = test;
  }

  stepByInstruction(): void {
    this.counter[Counter.Stepping] = 1;
    this.translationHooks.endsBlock = () => true;
  }

  flushTlb(): boolean {
    return this.binding.control(this.uc, FLUSH_TLB) === 0;
  }

  beforeTranslating(hook: TranslationHook): void {
    this.translationHooks.before = hook;
  }

  afterTranslating(hook: () => void): void {
    const callback = this.binding.callback('viiii', () => {
      hook();
      return 0;
    });
    this.addHook(Hook.translated, this.protect('after_translating', callback), 0, 0);
  }

  close(): void {
    if (this.depth > 0) throw new Error('the engine cannot be closed while it runs');
    if (!this.closed) this.binding.close(this.uc);
    this.closed = true;
  }

  /** Stands in for Unicorn's test for an illegal instruction, and so sees every trap before Unicorn alters the pc. */
  private onTrap(trap: number): number {
    if (trap < 0 || trap >= FIRST_LOOP_EXIT) return 0;
    const { exceptionIndex } = this.internals;
    if (exceptionIndex[0] !== trap) {
      this.fail(unknownLayout(this, 'the trap number is not where it should be'));
      return 0;
    }
    this.binding.afterTrap?.(this.uc);
    try {
      this.trapHook(trap);
    } catch (error) {
      this.fail(error);
    }
    exceptionIndex[0] = -1;
    if (this.restart) this.binding.stop(this.uc);
    return 0;
  }

  private countBlocks(): Int32Array {
    const { binding, state } = this;
    const { pointer, words: counter } = binding.allocate(Counter.Length * 4);
    this.guards?.watch(pointer + 4 * Counter.StretchEnd);
    const access = binding.translatorAccess?.(this.architecture);
    if (access) {
      const rest = binding.callback('vi', (address) => {
        if (afterInlineCount(counter, state, address)) binding.stop(this.uc);
        return 0;
      });
      const emit = access.emitter(this.translator);
      const inline = new InlineCounter(emit, { pointer, words: counter }, this.internals.exitRequest);
      const caller = inlineHookCaller(binding, access, emit, inline, this.addHook(Hook.block, rest, 0, 0));
      this.internals.interceptHookCalls(access.hookCaller, caller);
      this.translationHooks.inline = inline;
      return counter;
    }
    let hook = binding.compiledHook?.countBlock;
    if (binding.compiledHook !== undefined) {
      writePointer(binding, counter, Counter.Pointers * 4, this.internals.statePointer);
      writePointer(binding, counter, Counter.Pointers * 4 + binding.pointerSize, binding.compiledHook.stop);
    }
    hook ??= binding.callback('vijii', (_uc, address, size) => {
      if (countBlock(counter, state, address, size)) binding.stop(this.uc);
      return 0;
    });
    this.addHook(Hook.block, hook, pointer, 0);
    return counter;
  }

  private protect(name: GuardedCallback, callback: Pointer): Pointer {
    return this.guards?.protect(name, callback) ?? callback;
  }

  private addHook(type: number, callback: Pointer, data: Pointer, instruction: number, range = EVERYWHERE): Pointer {
    check(this.binding.addHook(this.uc, this.scratch.pointer, type, callback, data, instruction, range), 'add a hook');
    return readPointer(this.binding, this.scratch.words, 0);
  }

  /** An exception must not unwind through C. The result, 1 for success, is also "the hook did the instruction". */
  private guard(action: (first: number, second: number) => void): (first: number, second: number) => number {
    return (first, second) => {
      try {
        action(first, second);
        return 1;
      } catch (error) {
        this.fail(error);
        return 0;
      }
    };
  }

  private fail(error: unknown): void {
    this.failure ??= { error };
    this.stop();
  }
}
