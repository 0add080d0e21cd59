/** `stmxcsr` and `ldmxcsr`. The C library uses them too often for the engine to be made to step through them. */
import { adoptFlags, Mxcsr, publishFlags } from '../float-status.js';
import { State, UnicornRegister } from '../state.js';
import { Vector } from '../traps.js';
import { type Execution, Fault } from './execution.js';

export function storeMxcsr(execution: Execution): void {
  const { state } = execution;
  publishFlags(state);
  execution.store(Uint8Array.of(state[State.Mxcsr], state[State.Mxcsr] >> 8, 0, 0));
}

export function loadMxcsr(execution: Execution): void {
  const { board, state } = execution;
  const value = new Int32Array(execution.load(4).buffer);
  if (value[0] & ~Mxcsr.ValidBits) throw new Fault(Vector.GeneralProtection);
  publishFlags(state);
  board.engine.writeRegister(UnicornRegister.SseControl, value);
  adoptFlags(state);
}
