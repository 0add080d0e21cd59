/**
 * Solaris's names for system calls. Each stands for the calls of Linux that do the same, as far as the guest has them.
 * A name means something only where the guest has no call of its own by that name.
 */

/** Some of Linux's calls do the work of several of Solaris's, and a flag says which. */
export type Use = 'follows links' | 'keeps links' | 'descriptor' | 'process' | 'thread';

export interface Counterpart {
  readonly call: string;
  /** For each of Solaris's arguments, which of Linux's it is, or the value that it always has. By default, the same. */
  readonly arguments?: readonly (number | { readonly always: number })[];
  readonly use?: Use;
}

const plain = (...calls: string[]): Counterpart[] => calls.map((call) => ({ call }));
const ZERO = { always: 0 };

/** The C library makes all three kinds of stat out of one call, which each guest names in its own way. */
function stat(call: string, use: Use, before: readonly { readonly always: number }[] = []): Counterpart[] {
  return [
    ...[call, `${call}64`].map((call) => ({ call, arguments: [...before, 0, 1] })),
    ...['newfstatat', 'fstatat64'].map((call) => ({
      call,
      use,
      arguments: [...before, use === 'descriptor' ? 0 : 1, 2],
    })),
  ];
}

/** The first argument of xstat and its kin is the version of `struct stat`. */
const STAT_VERSION = [{ always: 2 }];

/** forksys takes 0 for a fork or 2 for a vfork, and then flags. */
const FORK: Counterpart[] = [
  { call: 'fork', arguments: [ZERO, ZERO] },
  { call: 'clone', arguments: [ZERO, ZERO], use: 'process' },
  { call: 'clone3', arguments: [ZERO, ZERO], use: 'process' },
];

const statvfs = (call: string): Counterpart[] => [{ call }, { call: `${call}64`, arguments: [0, 2] }];

/** Names that mean the same share a key. */
const TABLE: Readonly<Record<string, readonly Counterpart[]>> = {
  'exec exece': plain('execve'),
  rexit: plain('exit_group'),
  forksys: [...FORK, { call: 'vfork', arguments: [{ always: 2 }, ZERO] }],
  'fork1 forkall': FORK,
  waitsys: [{ call: 'waitid' }, { call: 'wait4', arguments: [ZERO, 0, ZERO, 2] }],
  lwp_create: ['clone', 'clone3'].map((call) => ({ call, arguments: [], use: 'thread' })),
  lwp_exit: plain('exit'),
  lwp_self: plain('gettid'),
  lwp_kill: [{ call: 'tkill' }, { call: 'tgkill', arguments: [1, 2] }],
  yield: plain('sched_yield'),

  open64: [{ call: 'open' }, { call: 'openat', arguments: [1, 2, 3] }],
  openat64: plain('openat'),
  creat64: plain('creat'),
  'stat stat64': stat('stat', 'follows links'),
  'lstat lstat64': stat('lstat', 'keeps links'),
  'fstat fstat64': stat('fstat', 'descriptor'),
  xstat: stat('stat', 'follows links', STAT_VERSION),
  lxstat: stat('lstat', 'keeps links', STAT_VERSION),
  fxstat: stat('fstat', 'descriptor', STAT_VERSION),
  'fstatat fstatat64': plain('newfstatat', 'fstatat64'),
  'statvfs statvfs64': statvfs('statfs'),
  'fstatvfs fstatvfs64': statvfs('fstatfs'),
  pread: plain('pread64'),
  pwrite: plain('pwrite64'),
  llseek: [{ call: 'lseek' }, { call: '_llseek', arguments: [0, 2, 4] }],
  getdents: plain('getdents64'),
  fdsync: plain('fsync', 'fdatasync'),
  'utime utimes': [{ call: 'utimensat', arguments: [1, 2] }],
  pollsys: plain('ppoll', 'poll'),
  mmap64: plain('mmap'),

  so_socket: plain('socket'),
  so_socketpair: plain('socketpair'),
  recv: plain('recvfrom'),
  send: plain('sendto'),

  'lwp_sigmask sigprocmask': plain('rt_sigprocmask'),
  sigaction: plain('rt_sigaction'),
  sigsuspend: plain('rt_sigsuspend'),
  sigtimedwait: plain('rt_sigtimedwait'),
  gtime: plain('time'),
  getrlimit64: plain('getrlimit'),
  setrlimit64: plain('setrlimit'),

  // Scripts name these beside others. No program here makes such a call.
  'stime resolvepath fsat door doorfs portfs kaio schedctl sysconfig sendfilev getmsg putmsg getpmsg putpmsg': [],
};

export const SOLARIS_CALLS: ReadonlyMap<string, readonly Counterpart[]> = new Map(
  Object.entries(TABLE).flatMap(([names, counterparts]) => names.split(' ').map((name) => [name, counterparts])),
);
