/** What one server, and one browser's machine, may use. docs/classroom.md states the defaults. */
const KIB = 1024;
const MIB = 1024 * KIB;

export const LIMITS = {
  /** Browsers at once. Each has one machine. */
  machines: 32,
  /** Resident bytes of a machine's process, beyond its guest's RAM. */
  memory: 640 * MIB,
  /** Milliseconds for which a machine's process may fail to answer, and likewise a browser. */
  silence: 30_000,
  /** Milliseconds for which a machine waits for its browser to come back, and for which it does even in a full room. */
  absence: 10 * 60_000,
  absenceWhenFull: 60_000,
  /** Bytes a second from a machine to its browser. */
  outputRate: 256 * KIB,
  /** Characters of a trace's output that may wait their turn. Beyond that, the oldest are dropped. */
  outputBacklog: 512 * KIB,
  /** Bytes that a browser may leave unread. */
  unread: 16 * MIB,
  /** Bytes in one request, and in all of a second's. Each counts for at least `leastRequest`. */
  request: 256 * KIB,
  requestRate: 1 * MIB,
  leastRequest: 1 * KIB,
  /** Bytes in a file that a student uploads, and characters in one that is downloaded. */
  upload: 8 * MIB,
  download: 8 * MIB,
};

export type Limits = Readonly<typeof LIMITS>;
