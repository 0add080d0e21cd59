/**
 * What the page and the server say to each other, as JSON over one WebSocket.
 *
 *   page  <── WebSocket ──>  server: a Seat for each browser  <── IPC ──>  machine process: a Workbench
 */
import type { Safeguard } from '../api/boot-options.js';
import type { Story } from '../inspect/explain/story.js';

export type { Safeguard } from '../api/boot-options.js';
export type { Chapter, CpuState, Line, Listing, Step, Story } from '../inspect/explain/story.js';

export interface MachineChoice {
  readonly arch: string;
  /** The safeguards that are off. */
  readonly sabotage: readonly Safeguard[];
}

export interface Job {
  readonly script: string;
  /** For `-c`; it may be empty. */
  readonly command: string;
  /** Any more of dtrace's command line, and `--run`. */
  readonly options: string;
}

export type Request =
  /** Throws the present machine away, if there is one. */
  | ({ readonly type: 'boot' } & MachineChoice)
  | { readonly type: 'keys'; readonly text: string }
  | { readonly type: 'resize'; readonly rows: number; readonly columns: number }
  | { readonly type: 'pause'; readonly paused: boolean }
  /** Stops the present trace first, if there is one. */
  | ({ readonly type: 'run' } & Job)
  | { readonly type: 'stop' };

export type Message =
  | {
      readonly type: 'welcome';
      readonly architectures: readonly string[];
      readonly safeguards: Readonly<Record<Safeguard, string>>;
      readonly initial: MachineChoice;
    }
  | { readonly type: 'machine'; readonly state: 'booting' | 'running' | 'paused' }
  | { readonly type: 'stopped'; readonly reason: string; readonly backtrace: readonly string[] }
  | { readonly type: 'probes'; readonly probes: readonly ProbeEntry[] }
  /** Bytes, one to a character. */
  | { readonly type: 'console'; readonly text: string }
  /** What dtrace and the programs that it started have written. */
  | { readonly type: 'stdout' | 'stderr'; readonly text: string }
  /** So many characters were dropped, to keep within the limit on output. */
  | { readonly type: 'skipped'; readonly count: number }
  | { readonly type: 'trace'; readonly state: 'starting' | 'tracing' | 'ended'; readonly status?: number }
  | { readonly type: 'mistake'; readonly mistake: Mistake }
  | { readonly type: 'aggregations'; readonly aggregations: readonly AggregationView[] }
  | { readonly type: 'story'; readonly story: Story };

export type MessageOf<Type extends Message['type']> = Message & { readonly type: Type };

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
  readonly arguments?: readonly string[];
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

export interface Lesson {
  /** Its file's name. */
  readonly file: string;
  readonly title: string;
  readonly markdown: string;
  /** One for each of its blocks that holds a `dtlab trace` command, in order. */
  readonly examples: readonly Example[];
}

export interface Example extends Job {
  /** As the lesson has it. */
  readonly commandLine: string;
  /** Only if it is meant for one guest. */
  readonly arch?: string;
  readonly sabotage: readonly Safeguard[];
}
