/**
 * The few private fields of Unicorn that the engine uses, because its C interface cannot do without a copy of the
 * whole processor for each trap, and loses SPARC's pc on the way. docs/engines.md says what each one is for.
 *
 *     uc_struct                 CPUState (and what follows it)
 *       arch                  ,-> ...
 *       stop_interrupt        |   env_ptr, icount_decr_ptr --.
 *       cpu ------------------'   exception_index, uc        |
 *                                 icount_decr, env  <--------'
 */
import { type Binding, formatVersion, type Pointer, readPointer, writePointer } from './binding.js';
import { STATE_BYTES, unknownLayout } from './engine.js';

/** Offsets in uc_struct, by version and pointer size. No pointer is followed in a build that is not listed. */
const LAYOUTS: Record<string, { readonly stopInterrupt: number; readonly cpu: number } | undefined> = {
  '2.1.4/4': { stopInterrupt: 116, cpu: 224 },
  '2.1.4/8': { stopInterrupt: 224, cpu: 440 },
  '2.1.3/8': { stopInterrupt: 208, cpu: 424 },
  '2.1.2/8': { stopInterrupt: 208, cpu: 424 },
};

/** CPUState's layout depends on the C library, so it is searched. It is mostly a cache of 4096 pointers. */
const CPU_STATE_POINTERS = 4096 + 256;
const MAX_DISTANCE_TO_ENV = 0x10000;

export interface Internals {
  readonly statePointer: Pointer;
  /** One word: the trap that the engine is about to act on, or -1. */
  readonly exceptionIndex: Int32Array;
  /** One word, which is negative once Unicorn has been asked to stop. */
  readonly exitRequest: Pointer;
  /** Puts `callback` in place of the function that emits the call of a hook, if that is `expected`. */
  interceptHookCalls(expected: Pointer, callback: Pointer): void;
  /** Unicorn calls `callback` first thing for each trap. */
  interceptTraps(callback: Pointer): void;
  /** Makes `uc_emu_start` leave the pc alone, which it sets only for an architecture that it knows. */
  forgetArchitecture(): void;
}

export function isKnownVersion(version: number, pointerSize: number): boolean {
  return LAYOUTS[`${formatVersion(version)}/${pointerSize}`] !== undefined;
}

export function findInternals(binding: Binding, uc: Pointer, architecture: number): Internals {
  const { pointerSize } = binding;
  const version = formatVersion(binding.version);
  const layout = LAYOUTS[`${version}/${pointerSize}`];
  if (layout === undefined) throw unknownLayout({ version }, 'the version is not one that it has a table for');

  const ucWords = binding.view(uc, layout.cpu + pointerSize);
  const cpu = readPointer(binding, ucWords, layout.cpu);
  if (ucWords[0] !== architecture || cpu < 0x10000 || cpu % 8 !== 0) throw unknownLayout({ version }, 'no CPU');

  const cpuWords = binding.view(cpu, CPU_STATE_POINTERS * pointerSize);
  const pointerAt = (index: number) => readPointer(binding, cpuWords, index * pointerSize);
  let state: Pointer | undefined;
  let exitRequest = 0;
  let backPointer: number | undefined;
  for (let index = 0; index < CPU_STATE_POINTERS - 1 && backPointer === undefined; index++) {
    const pointer = pointerAt(index);
    const counterToEnv = pointer - pointerAt(index + 1);
    if (pointer > cpu && pointer < cpu + MAX_DISTANCE_TO_ENV && counterToEnv > 0 && counterToEnv <= 16) {
      state = pointer;
      exitRequest = pointerAt(index + 1);
    }
    if (pointer === uc) backPointer = index * pointerSize;
  }
  if (state === undefined || backPointer === undefined || state + STATE_BYTES > cpu + MAX_DISTANCE_TO_ENV) {
    throw unknownLayout({ version }, 'the CPU does not point to its state and its engine');
  }
  const exceptionIndex = binding.view(cpu + backPointer - pointerSize, 4);

  return {
    statePointer: state,
    exceptionIndex,
    exitRequest,
    interceptHookCalls(expected, callback) {
      let at = layout.cpu;
      while (at > 0 && readPointer(binding, ucWords, at) !== expected) at -= pointerSize;
      if (at === 0) throw unknownLayout({ version }, 'it does not point to the function that calls hooks');
      writePointer(binding, ucWords, at, callback);
    },
    interceptTraps: (callback) => writePointer(binding, ucWords, layout.stopInterrupt, callback),
    forgetArchitecture: () => {
      ucWords[0] = 0;
    },
  };
}
