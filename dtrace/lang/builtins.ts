/** The variables, subroutines and actions that are part of the language, with their types as D would write them. */
import type { BuiltinVariableName, SubroutineName } from '../dif/numbers.js';
import type { Attributes } from '../probe.js';
import { fail } from './errors.js';
import type { Span } from './source.js';
import { EVOLVING, PRIVATE, STABLE } from './stability.js';

// biome-ignore format: a table
const VARIABLES: Readonly<Record<BuiltinVariableName, string>> = {
  arg0: 'int64_t', arg1: 'int64_t', arg2: 'int64_t', arg3: 'int64_t', arg4: 'int64_t',
  arg5: 'int64_t', arg6: 'int64_t', arg7: 'int64_t', arg8: 'int64_t', arg9: 'int64_t',
  caller: 'uintptr_t', ucaller: 'uint64_t', stackdepth: 'uint32_t', ustackdepth: 'uint32_t',
  cpu: 'processorid_t', curthread: 'struct thread *', epid: 'uint_t', id: 'uint_t', ipl: 'uint_t',
  errno: 'int', execname: 'string', zonename: 'string',
  pid: 'pid_t', ppid: 'pid_t', tid: 'id_t', uid: 'uid_t', gid: 'gid_t',
  probeprov: 'string', probemod: 'string', probefunc: 'string', probename: 'string',
  timestamp: 'uint64_t', vtimestamp: 'uint64_t', walltimestamp: 'int64_t',
};

const LOCK = 'struct mutex *|struct spinlock *';

/** In a prototype "@" is any type, "[...]" may be left out, "a|b" is either, and "..." is any number more. */
const SUBROUTINES: Readonly<Record<SubroutineName, string>> = {
  alloca: 'void *(size_t)',
  basename: 'string(const char *)',
  bcopy: 'void(void *, void *, size_t)',
  cleanpath: 'string(const char *)',
  copyin: 'void *(uintptr_t, size_t)',
  copyinstr: 'string(uintptr_t, [size_t])',
  copyinto: 'void(uintptr_t, size_t, void *)',
  copyout: 'void(void *, uintptr_t, size_t)',
  copyoutstr: 'void(char *, uintptr_t, size_t)',
  dirname: 'string(const char *)',
  getmajor: 'uint_t(dev_t)',
  getminor: 'uint_t(dev_t)',
  htonl: 'uint32_t(uint32_t)',
  htonll: 'uint64_t(uint64_t)',
  htons: 'uint16_t(uint16_t)',
  index: 'int(const char *, const char *, [int])',
  inet_ntoa: 'string(ipaddr_t *)',
  inet_ntoa6: 'string(struct in6_addr *)',
  inet_ntop: 'string(int, void *)',
  json: 'string(const char *, const char *)',
  link_ntop: 'string(int, void *)',
  lltostr: 'string(int64_t, [int])',
  mutex_owned: `int(${LOCK})`,
  mutex_owner: `struct thread *(${LOCK})`,
  mutex_type_adaptive: `int(${LOCK})`,
  mutex_type_spin: `int(${LOCK})`,
  ntohl: 'uint32_t(uint32_t)',
  ntohll: 'uint64_t(uint64_t)',
  ntohs: 'uint16_t(uint16_t)',
  progenyof: 'int(pid_t)',
  rand: 'int()',
  rindex: 'int(const char *, const char *, [int])',
  rw_iswriter: 'int(struct rwlock *)',
  rw_read_held: 'int(struct rwlock *)',
  rw_write_held: 'int(struct rwlock *)',
  speculation: 'int()',
  strchr: 'string(const char *, char)',
  strjoin: 'string(const char *, const char *)',
  strlen: 'size_t(const char *)',
  strrchr: 'string(const char *, char)',
  strstr: 'string(const char *, const char *)',
  strtok: 'string(const char *, const char *)',
  strtoll: 'int64_t(const char *, [int])',
  substr: 'string(const char *, int, [int])',
  tolower: 'string(const char *)',
  toupper: 'string(const char *)',
};

/** Those that take "..." check their own arguments, in actions/. */
const ACTIONS: Readonly<Record<string, string>> = {
  breakpoint: 'void()',
  chill: 'void(int)',
  clear: 'void(...)',
  commit: 'void(int)',
  denormalize: 'void(...)',
  discard: 'void(int)',
  exit: 'void(int)',
  freopen: 'void(@, ...)',
  ftruncate: 'void()',
  func: '_symaddr(uintptr_t)',
  jstack: 'stack(...)',
  mod: '_symaddr(uintptr_t)',
  normalize: 'void(...)',
  panic: 'void()',
  print: 'void(@)',
  printa: 'void(@, ...)',
  printf: 'void(@, ...)',
  raise: 'void(int)',
  setopt: 'void(const char *, [const char *])',
  speculate: 'void(int)',
  stack: 'stack(...)',
  stop: 'void()',
  sym: '_symaddr(uintptr_t)',
  system: 'void(@, ...)',
  trace: 'void(@)',
  tracemem: 'void(@, size_t, [@])',
  trunc: 'void(...)',
  uaddr: '_usymaddr(uintptr_t)',
  ufunc: '_usymaddr(uintptr_t)',
  umod: '_usymaddr(uintptr_t)',
  ustack: 'stack(...)',
  usym: '_usymaddr(uintptr_t)',
};

const AGGREGATING_FUNCTIONS: Readonly<Record<string, string>> = {
  avg: 'void(@)',
  count: 'void()',
  llquantize: 'void(@, int32_t, int32_t, int32_t, int32_t, [@])',
  lquantize: 'void(@, int32_t, int32_t, [@], [@])',
  max: 'void(@)',
  min: 'void(@)',
  quantize: 'void(@, [@])',
  stddev: 'void(@)',
  sum: 'void(@)',
};

/** The version of D in which each name appeared, if that was after 1.0. */
const ADDED_IN: Readonly<Record<string, string>> = {
  '1.1': 'freopen index rindex strchr strrchr strstr strtok substr',
  '1.2': 'func mod setopt sym uaddr ucaller ufunc umod ustackdepth usym',
  '1.3': 'htonl htonll htons ntohl ntohll ntohs',
  '1.5': 'inet_ntoa inet_ntoa6 inet_ntop link_ntop',
  '1.6': 'stddev',
  '1.7': 'llquantize',
  '1.8': 'tolower toupper',
  '1.9': 'print',
  '1.11': 'json strtoll',
};

const VERSION_OF = new Map(
  Object.entries(ADDED_IN).flatMap(([version, names]) => names.split(' ').map((name) => [name, version] as const)),
);

export interface Builtin {
  /** In the words of error messages. */
  readonly kind: 'scalar' | 'associative array' | 'function' | 'tracing function' | 'aggregating function';
  /** A variable's type, or a function's prototype. */
  readonly type: string;
  readonly attributes: Attributes;
  /** The version of D that first had it. */
  readonly since: string;
}

/** Whatever depends on how a kernel is built is less than Stable. */
function attributesOf(name: string): Attributes {
  if (name === 'curthread') return ['Stable', PRIVATE[1], 'Common'];
  return /^(?:mutex_|rw_|getm)/.test(name) ? EVOLVING : STABLE;
}

function entries(kind: Builtin['kind'], table: Readonly<Record<string, string>>): [string, Builtin][] {
  return Object.entries(table).map(([name, type]) => [
    name,
    { kind, type, attributes: attributesOf(name), since: VERSION_OF.get(name) ?? '1.0' },
  ]);
}

export const BUILTINS: ReadonlyMap<string, Builtin> = new Map([
  ...entries('scalar', VARIABLES),
  ...entries('associative array', { args: '', uregs: 'uint64_t' }),
  ...entries('function', SUBROUTINES),
  ...entries('tracing function', ACTIONS),
  ...entries('aggregating function', AGGREGATING_FUNCTIONS),
]);

/** For a name that is unknown only because the `version` option hides it. */
export function versionHint(name: string): string | undefined {
  const since = BUILTINS.get(name)?.since;
  return since && `it came with version ${since} of D, and the version option asks for an earlier one`;
}

/** An action records or acts, and has no value that DIF could use. */
export function refuseAction(name: string, span: Span): never {
  const kind = BUILTINS.get(name)?.kind;
  const hint = kind === 'aggregating function' ? `assign it to an aggregation, as in @ = ${name}(...)` : undefined;
  fail(
    'D_CG_EXPR',
    `${kind} ${name}( ) may not be called from a D expression (D program context required)`,
    span,
    hint,
  );
}
