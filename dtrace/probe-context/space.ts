/**
 * The tracing space: one consumer's own memory, set aside when it opens and never grown (rule 3). DIF sees it at
 * addresses whose high half is TRACING_SPACE_HIGH and whose low half is an offset here.
 *
 *   | gap | registers | principal buffer | speculations | gap | scratch | gap | dynamic | gap | static | padding |
 *         \_________________________ once for each CPU ___________________________/
 *
 * DIF may store only to scratch and to variables.
 */

/** A pointer that strays a little way from one region does not land in the next. */
export const GAP = 4096;

export interface Region {
  readonly start: number;
  readonly end: number;
}

export interface CpuRegions {
  readonly registers: Region;
  readonly principal: Region;
  readonly speculations: readonly Region[];
  readonly scratch: Region;
}

export interface TracingSpace {
  readonly cpus: readonly CpuRegions[];
  readonly dynamic: Region;
  readonly statics: Region;
  /** The end of what DIF may load from. */
  readonly end: number;

  readonly bytes: Uint8Array;
  /** For what only the runtime reads, in the host's byte order. */
  readonly words: Int32Array;
  /** For what DIF loads and stores, in the guest's. */
  readonly view: DataView;
  readonly littleEndian: boolean;
}

/** `alignment` is a power of two, and `size` is below 2^31. */
export function alignUp(size: number, alignment: number): number {
  return (size + alignment - 1) & -alignment;
}
