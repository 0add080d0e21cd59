/**
 * The engine executes guest instructions and nothing else: it has no trap entry, no timers and no devices.
 * Native Unicorn and unicorn.js both serve this interface, for both architectures.
 */
import type { Architecture } from '../cpu.js';
import type { Coverage } from '../debugger.js';

export type EngineName = 'native' | 'wasm';

/** A build of Unicorn that has been found and loaded. It can make any number of engines. */
export interface EngineLibrary {
  readonly name: EngineName;
  create(architecture: Architecture, memorySize: number): Promise<Engine>;
}

export interface Engine {
  /** Unicorn's version, such as "2.1.4". With `pointerSize`, it selects the layout of `state`. */
  readonly version: string;
  readonly pointerSize: 4 | 8;
  /** unicorn.js loses the pc of a trap that a helper function raises, unless the instruction starts a block. */
  readonly losesHelperTraps: boolean;

  /**
   * The processor's live state (QEMU's CPUX86State or CPUSPARCState), not a copy, in the host's byte order: little
   * endian. It may be read and written in any hook and between runs. Its length is `STATE_BYTES` / 4.
   */
  readonly state: Int32Array;
  /** Where `state` lies in the host's memory, for the pointers that it holds to itself (SPARC's `regwptr`). */
  readonly stateAddress: bigint;

  /** RAM, from physical address 0. Like `state`, it stays valid until `close`. */
  readonly ram: Uint8Array;

  /** What the block hook shares with the clock. See block-counter.ts. */
  readonly counter: Int32Array;

  /**
   * Goes on from `state` exactly as it stands (SPARC's npc included), until `stop`, the block hook, `hlt` or a bus
   * error. It may be called again from inside the trap hook. What a hook throws is thrown from here.
   */
  run(): EngineExit;
  /** From the trap hook: ends the innermost `run` at once. From any other hook: after the block. */
  stop(): void;

  /** Unicorn's register API, for what `state` holds only lazily and for self-tests. Never write the pc with it. */
  readRegister(id: number, out: Int32Array): void;
  writeRegister(id: number, value: Int32Array): void;

  /** Every trap comes here, by its architectural number, with the pc (and npc) of the instruction that trapped. */
  hookTraps(hook: (trap: number) => void): void;
  /** Runs `hook` in place of one of a few x86 instructions. `signature` is as for `Binding.callback`. */
  hookInstruction(id: number, signature: string, hook: () => void): void;
  mapDevices(base: number, size: number, bus: DeviceBus): void;

  /**
   * These two need the MMU to be off, since Unicorn finds translations by virtual address, and must not be called from
   * a device or an instruction hook. `observeInstructions` calls `hook` before each instruction that is covered.
   */
  dropTranslations(physical: number, length: number): void;
  observeInstructions(hook: () => void, coverage: Coverage): void;

  /** Calls `hook` with the halves of an instruction's address, before the translator reads the instruction. */
  beforeTranslating(hook: TranslationHook): void;
  /** Calls `hook` when a block has been translated, before it runs. */
  afterTranslating(hook: () => void): void;
  /** Asks `test` at the same point whether the instruction is to be the last of its block. */
  endBlocksAfter(test: BlockEndTest): void;

  /** From now on each instruction is a block of its own, and the block hook may stop the engine before any of them. */
  stepByInstruction(): void;
  /** Empties the engine's own cache of address translations. Returns false if this build has no call for that. */
  flushTlb(): boolean;

  close(): void;
}

export type TranslationHook = (low: number, high: number, startsBlock: boolean) => void;
export type BlockEndTest = (low: number, high: number) => boolean;

export const STATE_BYTES = 8320;

/** `bus-error`: a load, store or fetch reached a physical address with nothing behind it, or a fetch reached a device. */
export type EngineExit = 'stopped' | 'hlt' | 'bus-error';

/** 32-bit registers, by their offset from the base of the devices. */
export interface DeviceBus {
  read(offset: number): number;
  write(offset: number, value: number): void;
}

/** No engine can be had, or the one found cannot serve. The message says what to do about it. */
export class EngineError extends Error {
  override readonly name = 'EngineError';
}

export function unknownLayout(engine: Pick<Engine, 'version'>, finding: string): EngineError {
  return new EngineError(
    `this build of Unicorn ${engine.version} lays out the processor's state in a way that dtlab does not know ` +
      `(${finding}); run "dtlab setup" to get a build that it does`,
  );
}
