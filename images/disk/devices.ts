import type { DiskEntry } from './layout.js';

/** As in kernel/include/file.h. */
const Major = { memory: 1, console: 5, disk: 8, link: 240, dtrace: 241, descriptor: 243 } as const;

function directory(path: string, mode = 0o755): DiskEntry {
  return { type: 'directory', path, mode };
}

function device(path: string, major: number, minor: number, mode = 0o666): DiskEntry {
  return { type: 'device', path, mode, device: (major << 8) | minor };
}

/** What every disk has, whatever its image holds. A directory precedes its contents. */
export const STANDARD_ENTRIES: readonly DiskEntry[] = [
  directory('/dev'),
  device('/dev/console', Major.console, 1),
  // It holds every user's files.
  device('/dev/disk', Major.disk, 0, 0o400),
  device('/dev/dtrace', Major.dtrace, 0),
  { type: 'symlink', path: '/dev/fd', mode: 0o777, target: '../proc/self/fd' },
  device('/dev/full', Major.memory, 7),
  directory('/dev/host'),
  device('/dev/host/control', Major.link, 3, 0o600),
  device('/dev/host/stderr', Major.link, 2),
  device('/dev/host/stdin', Major.link, 0),
  device('/dev/host/stdout', Major.link, 1),
  device('/dev/null', Major.memory, 3),
  device('/dev/random', Major.memory, 8),
  directory('/dev/shm', 0o1777),
  device('/dev/stderr', Major.descriptor, 2),
  device('/dev/stdin', Major.descriptor, 0),
  device('/dev/stdout', Major.descriptor, 1),
  device('/dev/tty', Major.console, 0),
  device('/dev/urandom', Major.memory, 9),
  device('/dev/zero', Major.memory, 5),
  directory('/proc', 0o555),
  directory('/tmp', 0o1777),
];
