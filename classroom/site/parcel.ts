/**
 * `machine.bin`: all that a static site's machine needs, in one gzipped file, which the page fetches once and keeps.
 * It is a line of JSON, the Label, and then the files one after another.
 */
import type { Limits } from '../limits.js';
import type { Welcome } from '../protocol.js';
import type { Setup } from '../room.js';

export interface Label {
  readonly welcome: Welcome;
  readonly setup: Setup;
  readonly limits: Limits;
  /** By path. The offsets count from the end of the label's line. */
  readonly files: Readonly<Record<string, readonly [start: number, end: number]>>;
}

/** The first thing that a worker is sent. After it come Requests. */
export interface WorkerOrders extends Label {
  readonly contents: Blob;
}
