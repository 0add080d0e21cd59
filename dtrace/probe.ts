/** Probes, and the providers that publish them. */
import type { Firing, KernelTypes, ProbeContext } from './target.js';

/** provider:module:function:name. In a description each part may be a glob, and an empty part matches anything. */
export interface ProbeName {
  readonly provider: string;
  readonly module: string;
  readonly function: string;
  readonly name: string;
  /** A probe's module may answer to other names, as a program does to "a.out". */
  readonly moduleAliases?: readonly string[];
  /** Gives the function's name as it was written, which in C++ and Rust is not its symbol. */
  readonly demangle?: (name: string) => string;
  readonly synonyms?: readonly Synonym[];
}

/** What Solaris calls a probe's function. */
export interface Synonym {
  readonly function: string;
  /** If the name is for only some of the probe's firings, says which. */
  readonly use?: string;
  /** Called in probe context. Gives the firing with its arguments in Solaris's places, unless it is of another use. */
  view(firing: Firing): Firing | undefined;
}

/** A probe description may name its probe by number instead (`-i`). */
export interface ProbeDescription extends ProbeName {
  readonly id?: number;
  /** Whether `function` may also be a name as it was written. Its probes are then shown under such names. */
  readonly asWritten?: boolean;
  /** The part in which the script gave one of Solaris's names: see synonyms.ts. */
  readonly solaris?: 'module' | 'function';
  /** The ids of probes that are left to another description. */
  readonly except?: ReadonlySet<number>;
}

/** One element of `args[]`. Types are written as D type names, such as "struct proc *". */
export interface ProbeArgument {
  readonly native: string;
  /** The type that scripts see, through a translator from `native`. */
  readonly translated?: string;
  /** Which of the provider's raw arguments it comes from; by default, the one in the same position. */
  readonly from?: number;
  /** The parameter's name in the source. */
  readonly name?: string;
  /** For a type of a traced program's. `native` is then only what it is called. */
  readonly ofProgram?: { readonly types: KernelTypes; readonly id: number };
  /** Why a script cannot use it, if it cannot. */
  readonly unavailable?: string;
  /**
   * Given for the types of a USDT declaration, whose pointers lead into the process and whose names a script may
   * declare. It is `native` without typedefs, for a script that does not.
   */
  readonly plain?: string;
}

/** A probe as a `provider` declaration has it: what a program passes, and what scripts see. */
export interface DeclaredProbe extends Pick<ProbeName, 'provider' | 'name'> {
  readonly operands: readonly DeclaredOperand[];
  readonly arguments: readonly ProbeArgument[];
}

export interface DeclaredOperand {
  readonly kind: 'integer' | 'pointer' | 'float';
  readonly size: number;
  readonly signed: boolean;
}

/** What a provider says of a probe when it publishes it. `Site` is whatever the provider needs to enable it. */
export interface ProbeOffer<Site = unknown> extends ProbeName {
  readonly site: Site;
  /** Called only if someone asks, since working types out can be slow. Without it the probe has no `args[]`. */
  readonly arguments?: () => readonly ProbeArgument[];
}

export interface Probe<Site = unknown> extends ProbeOffer<Site> {
  /** From 1. BEGIN, END and ERROR are 1, 2 and 3. */
  readonly id: number;
  /** Enters probe context and runs every clause that is enabled on this probe. */
  fire(context: ProbeContext, firing: Firing): void;
}

/** A probe that a provider could name but will not publish, with the reason that `-l -v` prints. */
export interface WithheldProbe extends ProbeName {
  readonly reason: string;
  /** It is Solaris's, and could never fire here. So a clause that has other descriptions may have it too. */
  readonly absent?: boolean;
  /** Someone wrote this probe and counts on it, so a pattern that skips it says so even under `-q`. */
  readonly declared?: boolean;
}

export type Stability =
  'Internal' | 'Private' | 'Obsolete' | 'External' | 'Unstable' | 'Evolving' | 'Stable' | 'Standard';
export type DependencyClass = 'Unknown' | 'CPU' | 'Platform' | 'Group' | 'ISA' | 'Common';

/** The stability of a name, the stability of its data, and what it depends on. */
export type Attributes = readonly [name: Stability, data: Stability, dependency: DependencyClass];

export type ProviderAttributes = Readonly<
  Record<'provider' | 'module' | 'function' | 'name' | 'arguments', Attributes>
>;

export interface FrameworkProvider<Site = unknown> {
  /** Its probes may carry another provider name, as those of `pid` carry "pid123". */
  readonly name: string;
  readonly attributes: ProviderAttributes;
  /** Providers that a description passes over if it gives the name of one of this one's probes, and no provider. */
  readonly precedes?: readonly string[];

  /**
   * Publishes any probes that might match `description` and that it has not published yet. It may publish more, and
   * should do no work for a description that it cannot match. It throws a ProviderError if the description is
   * plainly meant for it and cannot be met.
   */
  provide(description: ProbeDescription, registry: ProbeRegistry<Site>): void;
  withheld?(description: ProbeDescription): readonly WithheldProbe[];
  /** For a provider of probes in programs: the pid of the process that one is in. Its user needs no kernel privilege. */
  processOf?(probe: Probe<Site>): number | undefined;
  /** What to tell the author of a description that has matched nothing, if the provider knows better than spelling. */
  hint?(description: ProbeDescription): string | undefined;

  /** Called in batches, outside probe context, when probes get their first enabling or lose their last. */
  enable(probes: readonly Probe<Site>[]): void;
  disable(probes: readonly Probe<Site>[]): void;
}

export interface ProbeRegistry<Site = unknown> {
  publish(definition: ProbeOffer<Site>): Probe<Site>;
}

/** A request that a provider cannot meet, in words for the user. */
export class ProviderError extends Error {
  /** `tag` is what `-xerrtags` shows, if it is a probe description that made the request. */
  constructor(
    message: string,
    readonly tag: 'D_PDESC_INVAL' | 'D_PROC_GRAB' | 'D_PROC_LIB' | 'D_PROC_FUNC' = 'D_PDESC_INVAL',
  ) {
    super(message);
  }
}

/** What the compiler may ask about probes. The runtime's framework implements it. */
export interface ProbeCatalog {
  /** In the order of their ids. */
  match(description: ProbeDescription): readonly Probe[];
  withheld(description: ProbeDescription): readonly WithheldProbe[];
  hint?(description: ProbeDescription): string | undefined;
  attributes(probe: Probe): ProviderAttributes;
}
