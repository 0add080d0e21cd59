/** The registers as gdb numbers them. */
import { bytesOfWords } from '../debugger.js';
import type { SparcCpu } from './cpu.js';
import { FLOAT_REGISTERS, FPRS, FSR, NPC, PC, PSTATE, Y } from './layout.js';
import { currentWindow, registerSlot } from './windows.js';

export const INTEGER_REGISTERS = Array.from({ length: 32 }, (_, register) => register);

export function registerImage(cpu: SparcCpu, state: Int32Array): Uint8Array[] {
  const single = (at: number) => bytesOfWords(state, at, 4).reverse();
  const double = (at: number) => bytesOfWords(state, at, 8).reverse();
  // It has the layout of TSTATE.
  const packed = Int32Array.of((cpu.asi << 24) | (state[PSTATE] << 8) | currentWindow(state), cpu.conditionCodes);
  return [
    ...INTEGER_REGISTERS.map((register) => double(registerSlot(state, register))),
    // %f0 is the high half of the first double. From %f32 there are only doubles.
    ...Array.from({ length: 32 }, (_, n) => single(FLOAT_REGISTERS + (n ^ 1))),
    ...Array.from({ length: 16 }, (_, n) => double(FLOAT_REGISTERS + 32 + 2 * n)),
    double(PC),
    double(NPC),
    bytesOfWords(packed, 0, 8).reverse(),
    double(FSR),
    Uint8Array.of(0, 0, 0, 0, ...single(FPRS)),
    double(Y),
  ];
}
