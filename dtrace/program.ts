/**
 * A compiled D program: what lang/ hands to the runtime and the consumer. The runtime trusts none of it.
 *
 * Each action evaluates its `values` in order and records each result. An action that needs nothing of the runtime
 * but that, such as printf or trunc, takes effect when the consumer reads the record.
 */
import type { Difo } from './dif/difo.js';
import type { Attributes, DeclaredProbe, Probe, ProbeDescription } from './probe.js';

export interface Program {
  readonly clauses: readonly Clause[];
  /** The least stable attributes that the probe descriptions and the statements rely on, for `-v`. */
  readonly stability: { readonly descriptions: Attributes; readonly statements: Attributes };
  /** The probes of its `provider` declarations, for `-h` and `-G`. Throws if a program could not fire one. */
  declaredProbes?(): readonly DeclaredProbe[];
}

/** A clause with several probe descriptions is compiled once for each, since `args[]` differ between them. */
export interface Clause {
  readonly description: ProbeDescription;
  readonly predicate?: Difo;
  /** A later piece of a clause that an `if` has cut up. Its probes are not counted or listed again. */
  readonly continues?: boolean;
  /** Empty for the default action, which records only that the probe fired. */
  readonly actions: readonly Action[];
}

export type Action =
  /** An expression statement. It records nothing. */
  | { kind: 'evaluate'; difo: Difo }
  /** `trace(x)`, and also `stack()`, `sym(x)` and the like standing alone, which differ only in the value's shape. */
  | { kind: 'trace'; value: Value }
  | { kind: 'print'; value: Value; layout: Layout }
  | { kind: 'tracemem'; value: Value; length?: Value }
  | { kind: 'printf' | 'system' | 'freopen'; format: string; values: readonly Value[] }
  | { kind: 'aggregate'; aggregation: Aggregation; keys: readonly Value[]; argument?: Difo; increment?: Difo }
  | { kind: 'printa'; format?: string; aggregations: readonly Aggregation[] }
  | { kind: 'clear' | 'denormalize'; aggregation: Aggregation }
  | { kind: 'trunc' | 'normalize'; aggregation: Aggregation; value: Value }
  | { kind: 'setopt'; name: Value; value?: Value }
  | { kind: 'exit'; status: Value }
  | { kind: 'speculate' | 'commit' | 'discard' | 'raise' | 'chill'; difo: Difo }
  | { kind: 'stop' | 'panic' | 'breakpoint' | 'ftruncate' };

/** Something to record, and how the consumer is to read it. */
export type Value =
  /** `pointer` and `character` only choose a default format. The size is that of the DIFO's result. */
  | { kind: 'integer'; difo: Difo; signed: boolean; style?: 'pointer' | 'character' }
  | { kind: 'string'; difo: Difo }
  /** A struct, an array or traced memory: as many bytes as the DIFO's result has, from the address that it returns. */
  | { kind: 'bytes'; difo: Difo }
  | { kind: 'sym' | 'func' | 'mod' | 'usym' | 'ufunc' | 'umod' | 'uaddr'; difo: Difo }
  /** Without `frames`, the `stackframes` or `ustackframes` option decides. */
  | { kind: 'stack' | 'ustack'; frames?: number };

/** One object for each `@name`, shared by every action that uses it. */
export interface Aggregation {
  /** From 1, in the order of first appearance. */
  readonly id: number;
  /** Without the "@", so empty for the anonymous aggregation. */
  readonly name: string;
  readonly function: AggregatingFunction;
}

export type AggregatingFunction =
  | { name: 'count' | 'sum' | 'avg' | 'min' | 'max' | 'stddev' | 'quantize' }
  | { name: 'lquantize'; base: number; step: number; levels: number }
  | { name: 'llquantize'; factor: number; low: number; high: number; steps: number };

/** As much of a type as `print()` needs. `name` is the type's D name. */
export type Layout = { readonly name: string; readonly size: number } & (
  | { kind: 'integer'; signed: boolean; character: boolean }
  | { kind: 'float' | 'pointer' | 'function pointer' | 'string' }
  | { kind: 'enum'; values: Readonly<Record<string, number>> }
  | { kind: 'array'; element: Layout; length: number }
  | { kind: 'struct' | 'union'; members: readonly LayoutMember[] }
);

export interface LayoutMember {
  readonly name: string;
  readonly layout: Layout;
  readonly bitOffset: number;
  readonly bitSize?: number;
}

/** A clause on a probe. There is one object for each EPID. */
export interface EnabledProbe {
  /** From 1, in the order of enabling. */
  readonly epid: number;
  readonly probe: Probe;
  readonly clause: Clause;
}
