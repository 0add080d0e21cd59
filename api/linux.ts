/** Error numbers, signals and wait statuses. Linux numbers them differently on each guest, so names are looked up. */
import type { Guest } from '../kernel/model/guest.js';
import { RequestError } from './errors.js';

export const ERROR_TEXTS: Readonly<Record<string, string>> = {
  E2BIG: 'Argument list too long',
  EACCES: 'Permission denied',
  EAGAIN: 'Resource temporarily unavailable',
  EBADF: 'Bad file descriptor',
  EINTR: 'Interrupted system call',
  EINVAL: 'Invalid argument',
  EIO: 'Input/output error',
  EISDIR: 'Is a directory',
  ELIBACC: 'Its dynamic loader is missing or damaged, or the kernel is too old to start one',
  ELOOP: 'Too many levels of symbolic links',
  EMFILE: 'Too many open files',
  ENAMETOOLONG: 'File name too long',
  ENOENT: 'No such file or directory',
  ENOEXEC: 'Exec format error',
  ENOMEM: 'Cannot allocate memory',
  ENOSPC: 'No space left on device',
  ENOTDIR: 'Not a directory',
  EPIPE: 'Broken pipe',
  EROFS: 'Read-only file system',
  ESRCH: 'No such process',
  ETXTBSY: 'Text file busy',
};

export function errorText({ layout }: Guest, errno: number): string {
  return ERROR_TEXTS[layout.enumerator(errno, (name) => name in ERROR_TEXTS) ?? ''] ?? `error ${errno}`;
}

const SIGNAL_BITS = 0x7f;
const isSignalName = (name: string) => /^SIG[A-Z\d]+$/.test(name);

export function wasSignalled(waitStatus: number): boolean {
  return (waitStatus & SIGNAL_BITS) !== 0;
}

const LAST_SIGNAL = 64;

/** From 9, "9", "SIGKILL" or "KILL". As in kill(2), 0 only asks whether the process is there. */
export function signalNumber({ layout }: Guest, signal: unknown): number {
  const text = typeof signal === 'string' || typeof signal === 'number' ? String(signal) : '';
  const name = text.startsWith('SIG') ? text : `SIG${text}`;
  for (let number = 0; number <= LAST_SIGNAL; number++) {
    if (text === `${number}` || layout.enumerator(number, (each) => each === name && isSignalName(each))) return number;
  }
  throw new RequestError(`there is no such signal: give a name such as SIGKILL, or a number from 0 to ${LAST_SIGNAL}`);
}

/** As a shell has it: the exit status, or 128 plus the number of the signal that ended the process. */
export function shellStatus(waitStatus: number): number {
  const signal = waitStatus & SIGNAL_BITS;
  return signal === 0 ? waitStatus >> 8 : 128 + signal;
}

/** As dtrace(1) puts it, after "pid 123". */
export function describeEnd({ layout }: Guest, waitStatus: number): string {
  const signal = waitStatus & SIGNAL_BITS;
  if (signal !== 0) return `terminated by ${layout.enumerator(signal, isSignalName) ?? `signal ${signal}`}`;
  return waitStatus === 0 ? 'has exited' : `exited with status ${waitStatus >> 8}`;
}

export { missingCalls } from '../kernel/model/missing-calls.js';
