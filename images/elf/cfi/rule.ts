import type { Expression } from './expression.js';

/** Where a value of the caller's is. Registers have DWARF's numbers. */
export type Place =
  /** In a register of this frame. That is the value's own register if it has not been touched. */
  | { readonly kind: 'register'; readonly register: number }
  /** In memory, at this offset from the CFA. */
  | { readonly kind: 'stack'; readonly offset: number }
  /** It is the CFA plus this offset. */
  | { readonly kind: 'offset'; readonly offset: number }
  /** In memory at the address that the expression gives, or else its value itself. Each starts with the CFA pushed. */
  | { readonly kind: 'at-expression' | 'expression'; readonly expression: Expression }
  /** Nowhere. For the return address, this marks the outermost frame. */
  | { readonly kind: 'none' };

export interface SavedRegister {
  readonly register: number;
  readonly place: Place;
}

export interface FrameRule {
  /**
   * The canonical frame address (CFA) is what `cfaExpression` gives, or without one this register plus `cfaOffset`. It
   * is the caller's stack pointer before the call, and on SPARC the stack bias is already added.
   */
  readonly cfaRegister: number;
  readonly cfaOffset: number;
  readonly cfaExpression: Expression | undefined;
  /** On SPARC this is the address of the call itself. */
  readonly returnAddress: Place;
  /** The caller was interrupted, so that is the address of its next instruction, and follows no call. */
  readonly isSignalFrame?: boolean;
  /** The other registers that the function has said anything of. */
  readonly saved: readonly SavedRegister[];
  /**
   * SPARC's `save` has run. The caller's registers are then one window up, and reach their places on the stack only
   * when that window is spilled.
   */
  readonly windowSaved: boolean;
}
