/**
 * Under `--gdb`, the command that the user typed only talks to gdb. It runs the same command again as a child, for the
 * live run, and once more for each repeat. This is the child's side. They share a folder, and a line on descriptor 3.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Surroundings } from '../../api/command/surroundings.js';
import type { Line } from '../../inspect/gdb/inspector.js';
import { onHost, readSome, write } from '../stdio.js';

export const ROLE_VARIABLE = 'DTLAB_GDB_ROLE';
export const LINE_DESCRIPTOR = 3;

export interface Role {
  readonly isLive: boolean;
  readonly folder: string;
}

/** The recording of the live run. */
export const journalIn = (folder: string) => join(folder, 'inputs');
/** A run that is busy reads nothing from its line, so Ctrl-C makes this file. */
export const interruptIn = (folder: string) => join(folder, 'interrupt');

/** In milliseconds. */
const POLL_INTERVAL = 20;
/** What a shell reports for a command whose terminal has gone. */
const HUNG_UP = 129;

export function ownRole(): Role | undefined {
  const text = process.env[ROLE_VARIABLE];
  return text === undefined ? undefined : JSON.parse(text);
}

export function openLine({ folder }: Role): Line {
  const parent = process.ppid;
  let polled = 0;
  return {
    exchange(reply) {
      write(LINE_DESCRIPTOR, Buffer.from(`${JSON.stringify(reply ?? null)}\n`));
      let request = '';
      while (!request.endsWith('\n')) {
        const chunk = readSome(LINE_DESCRIPTOR);
        if (chunk.length === 0) process.exit(HUNG_UP);
        request += chunk.toString('latin1');
      }
      return JSON.parse(Buffer.from(request, 'latin1').toString());
    },
    isInterrupted() {
      if (performance.now() - polled < POLL_INTERVAL) return false;
      polled = performance.now();
      if (process.ppid !== parent) process.exit(HUNG_UP);
      return existsSync(interruptIn(folder));
    },
  };
}

/** A repeat writes nothing, and reads each script as the live run did: it may have been a pipe, or edited since. */
export function surroundingsFor({ isLive, folder }: Role, host: Surroundings): Surroundings {
  let reads = 0;
  return {
    ...host,
    async readFile(path, limit) {
      const copy = join(folder, `read-${reads++}`);
      if (!isLive) return onHost(() => readFileSync(copy));
      const bytes = await host.readFile(path, limit);
      writeFileSync(copy, bytes);
      return bytes;
    },
    append: (path) => (isLive ? host.append(path) : { write() {} }),
  };
}
