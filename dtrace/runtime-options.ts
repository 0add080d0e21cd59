/** The options that the runtime obeys, under their D names. Sizes are in bytes. */
export interface RuntimeOptions {
  readonly bufsize: number;
  readonly bufpolicy: 'switch' | 'fill' | 'ring';
  readonly aggsize: number;
  readonly dynvarsize: number;
  readonly specsize: number;
  readonly nspec: number;
  readonly strsize: number;
  readonly scratchsize: number;
  readonly stackframes: number;
  readonly ustackframes: number;
  /** In nanoseconds: how often speculations that have records on several CPUs are finished. */
  readonly cleanrate: number;
  readonly destructive: boolean;
  /** Trace only on this CPU. BEGIN, END and ERROR fire regardless. */
  readonly cpu?: number;
}
