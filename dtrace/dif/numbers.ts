/** The numbers of built-in variables, subroutines and faults. Each is named as in D. */

/** Read with `ldga`. */
export const BUILTIN_ARRAYS = { args: 0, uregs: 2 } as const;

/** Read with `ldgs`. The numbers are illumos's, but for `cpu`, which is FreeBSD's. */
export const BUILTIN_VARIABLES = {
  curthread: 0x100,
  timestamp: 0x101,
  vtimestamp: 0x102,
  ipl: 0x103,
  epid: 0x104,
  id: 0x105,
  arg0: 0x106,
  arg1: 0x107,
  arg2: 0x108,
  arg3: 0x109,
  arg4: 0x10a,
  arg5: 0x10b,
  arg6: 0x10c,
  arg7: 0x10d,
  arg8: 0x10e,
  arg9: 0x10f,
  stackdepth: 0x110,
  caller: 0x111,
  probeprov: 0x112,
  probemod: 0x113,
  probefunc: 0x114,
  probename: 0x115,
  pid: 0x116,
  tid: 0x117,
  execname: 0x118,
  zonename: 0x119,
  walltimestamp: 0x11a,
  ustackdepth: 0x11b,
  ucaller: 0x11c,
  ppid: 0x11d,
  uid: 0x11e,
  gid: 0x11f,
  errno: 0x120,
  cpu: 0x200,
} as const;

/** The id of a script's first variable in each scope. */
export const FIRST_USER_VARIABLE = 0x500;

/** The numbers are the specification's. It lacks `link_ntop`, which takes the first free one. */
export const SUBROUTINES = {
  rand: 0,
  mutex_owned: 1,
  mutex_owner: 2,
  mutex_type_adaptive: 3,
  mutex_type_spin: 4,
  rw_read_held: 5,
  rw_write_held: 6,
  rw_iswriter: 7,
  copyin: 8,
  copyinstr: 9,
  speculation: 10,
  progenyof: 11,
  strlen: 12,
  copyout: 13,
  copyoutstr: 14,
  alloca: 15,
  bcopy: 16,
  copyinto: 17,
  getmajor: 20,
  getminor: 21,
  strjoin: 23,
  lltostr: 24,
  basename: 25,
  dirname: 26,
  cleanpath: 27,
  strchr: 28,
  strrchr: 29,
  strstr: 30,
  strtok: 31,
  substr: 32,
  index: 33,
  rindex: 34,
  htons: 35,
  htonl: 36,
  htonll: 37,
  ntohs: 38,
  ntohl: 39,
  ntohll: 40,
  inet_ntop: 41,
  inet_ntoa: 42,
  inet_ntoa6: 43,
  toupper: 44,
  tolower: 45,
  json: 53,
  strtoll: 54,
  link_ntop: 57,
} as const;

export type BuiltinVariableName = keyof typeof BUILTIN_VARIABLES;
export type SubroutineName = keyof typeof SUBROUTINES;

/** Why a clause was aborted: `arg4` of the ERROR probe, and D's DTRACEFLT_ constants. */
export enum Fault {
  None = 0,
  BadAddress = 1,
  BadAlignment = 2,
  IllegalOperation = 3,
  DivideByZero = 4,
  NoScratch = 5,
  KernelAccess = 6,
  UserAccess = 7,
  TupleOverflow = 8,
}

/** The names in one of the tables above, by number. */
export function namesOf(table: Readonly<Record<string, number>>): ReadonlyMap<number, string> {
  return new Map(Object.entries(table).map(([name, number]) => [number, name]));
}
