/**
 * The exception flags of MXCSR and of the x87's status word, which `fetestexcept` reads.
 *
 * The engine's arithmetic raises them in a byte of its own for each unit, and never copies them to the registers. So
 * those bytes are the truth. They are published before anything reads a register, and adopt the register's flags after
 * anything has written it.
 */
import { Mode, Raised, State } from './state.js';

/** The flags that the engine's byte has where both registers do. It has nothing for a denormal operand. */
const KEPT = Raised.Invalid | Raised.DivideByZero | Raised.Overflow | Raised.Underflow | Raised.Inexact;
const FLUSHED_TO_ZERO = 0x80;
const RAISED_SHIFT = 16;

export const enum Mxcsr {
  DenormalsAreZero = 1 << 6,
  RoundingShift = 13,
  FlushToZero = 1 << 15,
  ValidBits = 0xffff,
}

/** In the x87's status word: an exception is pending that the control word does not mask. */
const ERROR_SUMMARY = 0x8080;

export type Unit = State.SseStatus | State.X87Status;

export function raised(state: Int32Array, unit: Unit): number {
  const byte = state[unit] >> RAISED_SHIFT;
  return (byte & KEPT) | (byte & FLUSHED_TO_ZERO ? Raised.Underflow | Raised.Inexact : 0);
}

export function raise(state: Int32Array, unit: Unit, flags: number): void {
  state[unit] |= flags << RAISED_SHIFT;
}

export function publishFlags(state: Int32Array): void {
  state[State.Mxcsr] |= raised(state, State.SseStatus);
  // The engine does put one flag in the status word, and wrongly: it takes 0 / 0 for a division by zero.
  const words = (state[State.X87Words] & ~(KEPT | ERROR_SUMMARY)) | raised(state, State.X87Status);
  state[State.X87Words] = words | (words & ~(words >> 16) & KEPT ? ERROR_SUMMARY : 0);
}

export function adoptFlags(state: Int32Array): void {
  const adopt = (unit: Unit, flags: number, flushToZero: boolean) => {
    state[unit] = (state[unit] & ~(0xff << RAISED_SHIFT)) | ((flags & KEPT) << RAISED_SHIFT);
    state[unit + 1] = (state[unit + 1] & ~0xff) | Number(flushToZero);
  };
  // The engine applies MXCSR's flush-to-zero to the wrong unit.
  adopt(State.SseStatus, state[State.Mxcsr], (state[State.Mxcsr] & Mxcsr.FlushToZero) !== 0);
  adopt(State.X87Status, state[State.X87Words], false);
  if ((state[State.Mxcsr] & Raised.Inexact) === 0) state[State.Mode] &= ~Mode.Inexact;
}
