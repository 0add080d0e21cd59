/** What the provider knows of glibc's locks: which functions take and release them, and what a lock holds. */
import type { Address, Architecture } from '../../emulator/cpu.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import type { UserMemory } from '../../kernel/model/page-tables.js';

export interface LockFunction {
  readonly lock: 'mutex' | 'rw';
  /** A condition variable's wait releases its mutex, which is its second argument, and takes it again. */
  readonly does: 'take' | 'try' | 'release' | 'wait';
  readonly writes?: boolean;
}

const WAYS = { '': 'take', timed: 'take', clock: 'take', try: 'try' } as const;

export const LOCK_FUNCTIONS: ReadonlyMap<string, LockFunction> = new Map<string, LockFunction>([
  ...Object.entries(WAYS).flatMap(([way, does]): [string, LockFunction][] => [
    [`pthread_mutex_${way}lock`, { lock: 'mutex', does }],
    [`pthread_rwlock_${way}rdlock`, { lock: 'rw', does, writes: false }],
    [`pthread_rwlock_${way}wrlock`, { lock: 'rw', does, writes: true }],
  ]),
  ['pthread_mutex_unlock', { lock: 'mutex', does: 'release' }],
  ['pthread_rwlock_unlock', { lock: 'rw', does: 'release' }],
  ...['', 'timed', 'clock'].map((way): [string, LockFunction] => [
    `pthread_cond_${way}wait`,
    { lock: 'mutex', does: 'wait' },
  ]),
]);

/** Other C libraries have the same functions, and other locks. */
export function isGlibc({ symbols, linking }: ObjectFile): boolean {
  const marks = ['__lll_lock_wait_private', 'gnu_get_libc_version'];
  return linking?.soname === 'libpthread.so.0' || marks.some((name) => symbols.byName(name) !== undefined);
}

/** These layouts are part of glibc's ABI, since programs initialise locks statically. Both guests have the same. */
export const LOCK_SIZES = { mutex: 40, rw: 56 } as const;
const MUTEX = { lock: 0, count: 4, owner: 8, kind: 16 } as const;
const RWLOCK_WRITER = 24;
const Kind = { TYPE: 3, RECURSIVE: 1, ERROR_CHECKING: 2, ADAPTIVE: 3, ROBUST: 16, INHERITS_PRIORITY: 32 } as const;
const TID_MASK = 0x3fffffff;

export class Locks {
  constructor(private readonly memory: UserMemory) {}

  /** Whether its owner holds a recursive mutex more than once. */
  isNested(mutex: Address): boolean {
    return this.typeOf(mutex) === Kind.RECURSIVE && this.int(mutex + MUTEX.count) > 1;
  }

  /** Only an adaptive mutex is spun for. */
  willSpin(mutex: Address): boolean {
    return this.typeOf(mutex) === Kind.ADAPTIVE && this.int(mutex + MUTEX.lock) !== 0;
  }

  /** Some kinds of mutex refuse to be released by a thread that does not hold them. */
  mayRelease(mutex: Address, tid: number): boolean {
    const keepsTid = this.int(mutex + MUTEX.kind) & (Kind.ROBUST | Kind.INHERITS_PRIORITY);
    if (keepsTid) return (this.int(mutex + MUTEX.lock) & TID_MASK) === tid;
    const type = this.typeOf(mutex);
    return (type !== Kind.RECURSIVE && type !== Kind.ERROR_CHECKING) || this.int(mutex + MUTEX.owner) === tid;
  }

  isWriter(rwlock: Address, tid: number): boolean {
    return this.int(rwlock + RWLOCK_WRITER) === tid;
  }

  private typeOf(mutex: Address): number {
    return this.int(mutex + MUTEX.kind) & Kind.TYPE;
  }

  private int(address: Address): number {
    return this.memory.int(address) ?? 0;
  }
}

export const EBUSY = 16;
/** FUTEX_WAIT, FUTEX_LOCK_PI, FUTEX_WAIT_BITSET and FUTEX_LOCK_PI2, under the bits of FUTEX_COMMAND. */
export const FUTEX_WAITS = [0, 6, 9, 13];
export const FUTEX_COMMAND = 0x7f;

interface Abi {
  /** The register that has a system call's number: %rax, or %g1. */
  readonly callRegister: number;
  readonly futex: number;
  /** EOWNERDEAD, with which a robust mutex is acquired all the same. */
  readonly ownerDied: number;
}

export const ABIS: Readonly<Record<Architecture, Abi>> = {
  x86_64: { callRegister: 0, futex: 202, ownerDied: 130 },
  sparc64: { callRegister: 1, futex: 142, ownerDied: 132 },
};
