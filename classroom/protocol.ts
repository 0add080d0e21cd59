/**
 * What the page and its machine say to each other, as JSON. There are two ways between them:
 *
 *   dtlab serve   page  <── WebSocket ──>  server/: a Seat  <── IPC ──>  a process:  machine/: a Workbench
 *   dtlab site    page  <──────────────── postMessage ────────────────>  a worker:   machine/: a Workbench
 */
import type { Safeguard } from '../api/boot-options.js';
import type { Story } from '../inspect/explain/story.js';
import type { CountedCode } from '../inspect/instruction-counts.js';
import type { ArgumentFacts } from '../inspect/probe-facts.js';
import type { Timeline } from '../inspect/timeline/timeline.js';

export type { Safeguard } from '../api/boot-options.js';
export type { Chapter, CpuState, Line, Listing, Step, Story } from '../inspect/explain/story.js';
export type { ArgumentFacts, CountedCode, Timeline };

export interface MachineChoice {
  readonly arch: string;
  /** The safeguards that are off. */
  readonly sabotage: readonly Safeguard[];
  readonly cpus: number;
  readonly chaos: boolean;
}

export interface Job {
  readonly script: string;
  /** For `-c`; it may be empty. */
  readonly command: string;
  /** Any more of dtrace's command line, `--run`, and options for a fresh machine. */
  readonly options: string;
  /** Whether to boot a machine for this run alone, so that it repeats exactly and leaves the student's own alone. */
  readonly fresh: boolean;
}

export type Request =
  /** Throws the present machine away, if there is one. */
  | ({ readonly type: 'boot' } & MachineChoice)
  | { readonly type: 'keys'; readonly text: string }
  | { readonly type: 'resize'; readonly rows: number; readonly columns: number }
  | { readonly type: 'pause'; readonly paused: boolean }
  /** From the seat, never from a page: nobody is watching, so the machine may stand still. */
  | { readonly type: 'away'; readonly away: boolean }
  /** These two stop the present trace first, if there is one. */
  | ({ readonly type: 'run' } & Job)
  | { readonly type: 'check'; readonly exercise: string; readonly script: string }
  | { readonly type: 'stop' }
  | { readonly type: 'ask'; readonly id: number; readonly question: Question };

export type Question =
  /** `place` is a stack frame, a function, a probe, or FILE:LINE. */
  | { readonly about: 'place'; readonly place: string }
  | { readonly about: 'file'; readonly file: string }
  /** Of what `expression` is or points to, in a clause for `description`. */
  | { readonly about: 'members'; readonly description: string; readonly expression: string; readonly command: string }
  /** All but those of processes. */
  | { readonly about: 'probes' }
  /** The `pid` probes of a command. */
  | { readonly about: 'program'; readonly command: string }
  | { readonly about: 'download'; readonly format: 'text' | 'csv' | 'svg' | 'perfetto' }
  /** A piece of a file, in base64. The file is written when it has all `size` bytes. */
  | {
      readonly about: 'upload';
      readonly name: string;
      readonly size: number;
      readonly offset: number;
      readonly data: string;
    };

export interface Answers {
  readonly place: SourcePlace;
  readonly file: string;
  readonly members: readonly { readonly name: string; readonly type: string }[];
  readonly probes: readonly ProbeEntry[];
  readonly program: readonly ProbeEntry[];
  readonly download: string;
  /** What to tell the student, once there is something. */
  readonly upload: string;
}

export interface SourcePlace {
  readonly file: string;
  readonly line: number;
}

export interface Welcome {
  readonly type: 'welcome';
  readonly architectures: readonly string[];
  readonly safeguards: Readonly<Record<Safeguard, string>>;
  readonly initial: MachineChoice;
  /** The most bytes in a file that is uploaded. */
  readonly uploadLimit: number;
  /** With this, the page can come back to the same machine. */
  readonly seat?: string;
  /** The machine that it has come back to. What it may have missed follows. */
  readonly resumed?: MachineChoice;
}

export interface Death {
  readonly reason: string;
  readonly backtrace: readonly string[];
}

export type Message =
  | Welcome
  /** A sign of life, since a page cannot see a WebSocket's pings. */
  | { readonly type: 'beat' }
  /** `ahead` is the number of machines that will boot before a queued one. */
  | { readonly type: 'machine'; readonly state: 'queued' | 'booting' | 'running' | 'paused'; readonly ahead?: number }
  | ({ readonly type: 'stopped' } & Death)
  /** Bytes, one to a character. */
  | { readonly type: 'console'; readonly text: string }
  /** What dtrace and the programs that it started have written. */
  | { readonly type: 'stdout' | 'stderr'; readonly text: string }
  /** So many characters were dropped, to keep within the limit on output. */
  | { readonly type: 'skipped'; readonly count: number }
  /** `death` is that of a fresh machine. */
  | {
      readonly type: 'trace';
      readonly state: 'starting' | 'tracing' | 'ended';
      readonly status?: number;
      readonly death?: Death;
    }
  | { readonly type: 'mistake'; readonly mistake: Mistake }
  | { readonly type: 'aggregations'; readonly aggregations: readonly AggregationView[] }
  | { readonly type: 'story'; readonly story: Story }
  | { readonly type: 'timeline'; readonly timeline: Timeline }
  | { readonly type: 'verdict'; readonly verdict: Verdict }
  | { readonly type: 'answer'; readonly id: number; readonly answer?: Answers[keyof Answers]; readonly error?: string };

export type MessageOf<Type extends Message['type']> = Message & { readonly type: Type };

/** Why a server closes a WebSocket. After these two the page does not try again by itself. */
export const CloseCode = { POLICY: 1008, TAKEN: 4000, FULL: 1013 } as const;

/** A compile error in the editor's script. Lines and columns count from 1. */
export interface Mistake {
  readonly line: number;
  readonly column: number;
  readonly length: number;
  readonly message: string;
}

export interface ProbeEntry {
  /** provider:module:function:name. */
  readonly name: string;
  readonly arguments?: readonly ArgumentFacts[];
  /** Its function as the programmer wrote it, where that differs. */
  readonly demangled?: string;
  /** Why its provider does not publish it. */
  readonly withheld?: string;
}

export interface AggregationView {
  readonly name: string;
  readonly function: string;
  readonly rows: readonly RowView[];
  /** How many rows there was no room for. */
  readonly omitted: number;
  /** In place of the rows, if the keys include a stack. */
  readonly flame?: Frame;
  /** In place of the rows whose keys are instructions. */
  readonly code?: readonly CountedCode[];
}

/** Values are 64-bit, so they travel as text. */
export interface RowView {
  readonly keys: readonly string[];
  readonly value: string;
  readonly buckets?: readonly { readonly label: string; readonly count: string }[];
}

export interface Frame {
  readonly name: string;
  weight: number;
  readonly children: Frame[];
}

/** How a script has done in an exercise, so far. */
export interface Verdict {
  readonly exercise: string;
  /** Those that have run. The first that fails is the last. */
  readonly trials: readonly { readonly title: string; readonly problems: readonly string[] }[];
  readonly total: number;
  readonly passed: boolean;
}

/** What the page is given of a lesson. It has no model solutions. */
export interface Lesson {
  /** Its file's name. */
  readonly file: string;
  readonly title: string;
  /** An `exercise` block in it has only the exercise's name. */
  readonly markdown: string;
  /** One for each of its blocks that holds a `dtlab trace` command, in order. */
  readonly examples: readonly Example[];
  readonly exercises: readonly Task[];
}

export interface Example extends Job {
  /** As the lesson has it. */
  readonly commandLine: string;
  /** Only if it is meant for one guest. */
  readonly arch?: string;
  readonly sabotage: readonly Safeguard[];
  /** Why it cannot run on the page, if it cannot. */
  readonly refusal?: string;
}

/** An exercise as a student sees it: a job to start from, which is its first trial. */
export interface Task extends Job {
  readonly name: string;
}
