/** The host's files and standard streams. Writes are synchronous, so a slow reader holds the guest back. */
import { closeSync, fstatSync, ftruncateSync, openSync, readdirSync, readSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Output, Surroundings } from '../api/command/surroundings.js';
import { RequestError } from '../api/errors.js';
import { ERROR_TEXTS } from '../api/linux.js';

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

export class BrokenPipe extends Error {}

/** Runs a file operation, and turns its failure into a reason for the user. */
export function onHost<T>(operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw code === 'EPIPE' ? new BrokenPipe() : new RequestError(ERROR_TEXTS[code] ?? message);
  }
}

/** A descriptor that is non-blocking may have to be tried again. */
function patiently(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Node cannot move a descriptor's offset back. So once a file has been emptied, each write says where it goes. */
let truncated = false;

function endOf(descriptor: number): number | null {
  const stats = truncated ? fstatSync(descriptor) : undefined;
  return stats?.isFile() ? stats.size : null;
}

function truncate(descriptor: number): void {
  if (!fstatSync(descriptor).isFile()) return;
  ftruncateSync(descriptor);
  truncated = true;
}

export function write(descriptor: number, bytes: Uint8Array): void {
  onHost(() => {
    for (let done = 0; done < bytes.length; ) {
      done += patiently(() => writeSync(descriptor, bytes, done, bytes.length - done, endOf(descriptor)));
    }
  });
}

export function printOutput(text: string): void {
  write(STDOUT, Buffer.from(text));
}

export function printError(text: string): void {
  try {
    write(STDERR, Buffer.from(text));
  } catch {
    // There is nowhere left to complain.
  }
}

/** Standard input, opened only once the guest asks for some. */
export const stdin: AsyncIterable<Uint8Array> = { [Symbol.asyncIterator]: () => process.stdin[Symbol.asyncIterator]() };

/** node:tty brings all of Node's networking with it, so it is not loaded for a pipe or a file. */
export function isTerminal(descriptor: number): boolean {
  if (!fstatSync(descriptor).isCharacterDevice()) return false;
  const tty: typeof import('node:tty') = createRequire(import.meta.url)('node:tty');
  return tty.isatty(descriptor);
}

export function onTerminal(): boolean {
  return isTerminal(STDOUT);
}

function output(descriptor: number): Output {
  return {
    write: (bytes) => write(descriptor, Buffer.from(bytes, 'latin1')),
    truncate: () => onHost(() => truncate(descriptor)),
  };
}

/** Waits for some bytes. There are none at the end. */
export function readSome(descriptor: number): Buffer {
  const chunk = Buffer.allocUnsafe(64 * 1024);
  return chunk.subarray(
    0,
    patiently(() => readSync(descriptor, chunk)),
  );
}

/** It may be a pipe, such as /dev/stdin, whose size nobody knows. */
export function readFile(path: string, limit: number): Uint8Array {
  // Standard input cannot be opened by name if it is a socket, or on Windows.
  const descriptor = path === '/dev/stdin' ? STDIN : openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    for (let total = 0; total <= limit; ) {
      const chunk = readSome(descriptor);
      if (chunk.length === 0) return Buffer.concat(chunks);
      chunks.push(chunk);
      total += chunk.length;
    }
    throw new RequestError(`it has more than ${limit} bytes`);
  } finally {
    if (descriptor !== STDIN) closeSync(descriptor);
  }
}

export const hostSurroundings: Surroundings = {
  stdout: output(STDOUT),
  stderr: output(STDERR),
  readFile: (path, limit) => onHost(() => readFile(path, limit)),
  list: (path) => onHost(() => readdirSync(path)),
  append(path) {
    const descriptor = onHost(() => openSync(path, 'a'));
    return { ...output(descriptor), close: () => closeSync(descriptor) };
  },
};
