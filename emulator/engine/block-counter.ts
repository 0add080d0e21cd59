/**
 * The block hook, which counts the bytes of guest code executed and stops the engine on time. block-counter.c,
 * block-counter-wasm.ts and inline-counter.ts are the same thing in C, in WebAssembly and in the translator's own
 * operations, and all must count alike.
 *
 * Engines cut long straight-line code into blocks at different places, so nothing here depends on where a block ends.
 * The unit is the stretch: the code from one jump's target to the next jump or trap. Its bytes are counted when it
 * ends, and only there can the budget run out.
 *
 *     StretchStart                     StretchEnd
 *     |--- block ---|--- block ---|--- block ---|  jump -> the next stretch
 */

/** Indexes into `Engine.counter`, and the fields of `struct counter`. Addresses are cut to their low 32 bits. */
export const enum Counter {
  /** Bytes that may still be executed. The engine stops at the first jump that finds none left. */
  Budget,
  StretchStart,
  /** The end of the block entered last. Between stretches, both are NO_STRETCH. */
  StretchEnd,
  /** WAITING while an interrupt waits, and otherwise 0. The engine stops at the first block that finds the gate open. */
  Waiting,
  /** Set by the hook when it stops the engine. */
  Stopped,
  /** The processor's InterruptGate. */
  EnableWord,
  EnableMask,
  LevelWord,
  LevelMask,
  LevelLimit,
  AtJumpsOnly,
  /** Not 0 if each block is one instruction. All engines then agree on where blocks end, so each is a stretch. */
  Stepping,
  /** Two host pointers for the C hook, on a boundary of 8 bytes: the processor's state and `uc_emu_stop`. */
  Pointers = 12,
  Length = Pointers + 4,
}

export const NO_STRETCH = -1;
/** No budget is larger. */
export const WAITING = 2 ** 30;

export function gateIsOpen(counter: Int32Array, state: Int32Array): boolean {
  return (
    (state[counter[Counter.EnableWord]] & counter[Counter.EnableMask]) !== 0 &&
    (state[counter[Counter.LevelWord]] & counter[Counter.LevelMask]) < counter[Counter.LevelLimit]
  );
}

export function endStretch(counter: Int32Array): void {
  counter[Counter.Budget] -= counter[Counter.StretchEnd] - counter[Counter.StretchStart];
  counter[Counter.StretchStart] = NO_STRETCH;
  counter[Counter.StretchEnd] = NO_STRETCH;
}

/** Called before each block. Returns whether the engine must stop without executing it. */
export function countBlock(counter: Int32Array, state: Int32Array, address: number, size: number): boolean {
  const jumped = address !== counter[Counter.StretchEnd] || counter[Counter.Stepping] !== 0;
  if (jumped) endStretch(counter);
  const mayInterrupt = counter[Counter.Waiting] !== 0 && (jumped || counter[Counter.AtJumpsOnly] === 0);
  if ((jumped && counter[Counter.Budget] <= 0) || (mayInterrupt && gateIsOpen(counter, state))) {
    endStretch(counter);
    counter[Counter.Stopped] = 1;
    return true;
  }
  if (jumped) counter[Counter.StretchStart] = address;
  counter[Counter.StretchEnd] = address + size;
  return false;
}
