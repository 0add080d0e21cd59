/** A kernel's C types, as the image stores them: plain data, boiled down from DWARF, each distinct type once. */
export interface TypeTable {
  /** Entry 0 is void. */
  readonly types: readonly TypeEntry[];
  /** The type of each variable and function that has a symbol. */
  readonly symbols: Readonly<Record<string, TypeId>>;
  /** The names of each function's parameters, for people to read. Older images have none. */
  readonly parameters?: Readonly<Record<string, readonly string[]>>;
}

/** An index into `TypeTable.types`. */
export type TypeId = number;

export type TypeEntry =
  | { kind: 'void' }
  /** Named in C's usual order: "unsigned long", not "long unsigned int". */
  | { kind: 'integer'; name: string; size: number; signed: boolean }
  | { kind: 'float'; name: string; size: number }
  | { kind: 'pointer'; to: TypeId }
  | { kind: 'array'; of: TypeId; length: number }
  /** An anonymous one has an empty name. One that is only declared has no members. */
  | { kind: 'struct' | 'union'; name: string; size: number; members?: Member[] }
  | { kind: 'enum'; name: string; size: number; values: Record<string, number> }
  | { kind: 'typedef'; name: string; to: TypeId }
  | { kind: 'qualified'; qualifier: 'const' | 'volatile' | 'restrict'; to: TypeId }
  | { kind: 'function'; returns: TypeId; parameters: TypeId[]; variadic: boolean };

export interface Member {
  /** Empty for an anonymous struct or union. */
  name: string;
  type: TypeId;
  /** In bits from the start of the struct, counted in the guest's own bit order. */
  bitOffset: number;
  /** Only for a bit-field. */
  bitSize?: number;
}
