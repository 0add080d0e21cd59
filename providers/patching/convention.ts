/** How a function finds things when its first instruction is about to run. */
export interface Convention {
  readonly argumentRegisters: readonly number[];
  readonly resultRegisters: readonly number[];
  /** How many floating-point arguments have registers and use up none of those. With 0, each uses one up. */
  readonly floatRegisters: number;
  readonly stackPointer: number;
  /** How far above the stack pointer the first argument that has no register is. */
  readonly stackArguments: number;
  /** A larger struct is returned through a pointer, which comes before the other arguments. */
  readonly largestResult: number;
}
