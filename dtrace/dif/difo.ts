/** A DIF object: the code for one expression, with the tables that the code refers to. */
export interface Difo {
  readonly code: Uint32Array;
  /** For `setx`. */
  readonly integers: readonly bigint[];
  /** For `sets`: NUL-terminated strings, indexed by their offset. */
  readonly strings: Uint8Array;
  /** Every variable that the code names, other than the built-in ones. */
  readonly variables: readonly DifVariable[];
  readonly returns: DifType;
  /** For listings and lessons only; the runtime never relies on it. */
  readonly debug?: DifDebug;
}

/** A scalar lives in a register. The register of a string, or of any other value by reference, holds its address. */
export interface DifType {
  readonly kind: 'scalar' | 'string' | 'reference';
  /** In bytes; 0 for void. For a string, the most that it can hold: the `strsize` option. */
  readonly size: number;
}

export interface DifVariable {
  readonly name: string;
  /** From 0x500, and numbered separately in each scope. */
  readonly id: number;
  readonly scope: 'global' | 'thread' | 'local';
  /** An associative array, whose keys the code pushes on the tuple stack. */
  readonly associative: boolean;
  readonly type: DifType;
}

export interface DifDebug {
  /** The text that the code was compiled from. */
  readonly source: string;
  /** For each instruction, the start and the end in `source` of the expression that it belongs to. */
  readonly spans: readonly (readonly [start: number, end: number])[];
  /** The D name of the type that it returns. */
  readonly typeName: string;
}
