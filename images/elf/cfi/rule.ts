import type { Architecture } from '../../architecture.js';

/** DWARF's numbers for %rsp and %rbp, and for %o6 and %i6. On SPARC the return address is in %o7 (15) or %i7 (31). */
export const FRAME_REGISTERS: Readonly<Record<Architecture, { stackPointer: number; framePointer: number }>> = {
  x86_64: { stackPointer: 7, framePointer: 6 },
  sparc64: { stackPointer: 14, framePointer: 30 },
};

/** Where a value of the caller's is. */
export type Place =
  /** In a register of this frame, by DWARF's number. That is the value's own register if it has not been touched. */
  | { readonly kind: 'register'; readonly register: number }
  /** In memory, at this offset from the CFA. */
  | { readonly kind: 'stack'; readonly offset: number }
  /** Nowhere. For the return address, this marks the outermost frame. */
  | { readonly kind: 'none' }
  /** Given by a DWARF expression. */
  | { readonly kind: 'unknown' };

export interface FrameRule {
  /**
   * The canonical frame address (CFA) is this register plus `cfaOffset`. It is the caller's stack pointer before the
   * call, and on SPARC the stack bias is already added.
   */
  readonly cfaRegister: number;
  readonly cfaOffset: number;
  /** On SPARC this is the address of the call itself. */
  readonly returnAddress: Place;
  readonly framePointer: Place;
  /**
   * SPARC's `save` has run. The caller's registers are then one window up, and reach their places on the stack only
   * when that window is spilled.
   */
  readonly windowSaved: boolean;
}
