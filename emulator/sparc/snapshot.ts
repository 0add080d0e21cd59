import {
  FPRS,
  GLOBAL_BANKS_END,
  GLOBALS,
  MMU_CONTROL,
  MMU_REGISTERS_END,
  REGISTER_FILE_END,
  TRAP_STACK,
} from './layout.js';

/** Every register, the MMU's fault registers and the trap stack among them, but not the contents of the TLBs. */
const ranges = () =>
  [
    [GLOBALS, REGISTER_FILE_END],
    [MMU_CONTROL, MMU_REGISTERS_END],
    [TRAP_STACK, GLOBAL_BANKS_END],
    [FPRS, FPRS + 2],
  ] as const;

/** A place to keep the processor's state while it runs a routine for the host. Using it allocates nothing. */
export class Snapshot {
  private readonly parts: readonly { readonly live: Int32Array; readonly kept: Int32Array }[];

  constructor(state: Int32Array) {
    this.parts = ranges().map(([start, end]) => ({ live: state.subarray(start, end), kept: state.slice(start, end) }));
  }

  save(): void {
    for (const { live, kept } of this.parts) kept.set(live);
  }

  restore(): void {
    for (const { live, kept } of this.parts) live.set(kept);
  }
}
