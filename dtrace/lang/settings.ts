/** What a consumer gives the compiler. */
import type { Options } from '../options.js';
import type { ProbeCatalog } from '../probe.js';
import type { Target } from '../target.js';

export interface CompilerSettings {
  readonly target: Pick<Target, 'byteOrder' | 'registers' | 'programTypes' | 'kernelModule' | 'types' | 'kernelSymbol'>;
  readonly probes: ProbeCatalog;
  /** Whether the consumer may read a process's types. By default it may. */
  readonly mayGrab?: (pid: number) => boolean;
  /** The consumer's options. `#pragma D option` sets them, and the compiler reads strsize, zdefs, cpp and others. */
  readonly options: Options;
  /** `$0`, `$1` and so on: the name of the command or script, then the operands. */
  readonly macroArguments?: readonly string[];
  /** `$target`, `$pid`, `$ppid`, `$uid` and the like, named without the "$". One that is left out is 0. */
  readonly macroVariables?: Readonly<Record<string, number>>;
  readonly preprocessor?: PreprocessorSettings;
  /** Declarations to add to the D library, such as a provider's translators. A message calls each by its name. */
  readonly libraries?: readonly { readonly name: string; readonly text: string }[];
}

export interface PreprocessorSettings {
  /** `-C`. The `cpp` option turns the preprocessor on as well. */
  readonly enabled?: boolean;
  /** `-D NAME`, `-D NAME=VALUE` and `-U NAME`, in the order given. */
  readonly macros?: readonly ({ readonly define: string } | { readonly undefine: string })[];
  /** `-I`. */
  readonly includePaths?: readonly string[];
  /** The compiler's only way to a file. Returns undefined if there is no such file. */
  readonly readInclude?: (path: string) => Uint8Array | string | undefined;
}

/** A script file (`-s`), or the part of a probe description that ends a `-P`, `-m`, `-f`, `-n` or `-i` specifier. */
export type SourceKind = 'script' | 'provider' | 'module' | 'function' | 'name' | 'id';

export interface SourceInput {
  readonly kind: SourceKind;
  /** A script's path, for messages and for `#include "..."`. */
  readonly name?: string;
  /** Bytes may be UTF-8, UTF-16 or Windows-1252. */
  readonly text: string | Uint8Array;
}
