/** D's built-in variables. The rest of them, such as `curpsinfo`, are written in D on top of these. */
import { addTo, multiplyHigh, setNumber, setPair } from '../dif/int64.js';
import { BUILTIN_ARRAYS, BUILTIN_VARIABLES, type BuiltinVariableName, Fault } from '../dif/numbers.js';
import { TRACING_SPACE_HIGH } from '../target.js';
import { Need } from './access.js';
import { FAILED } from './scratch.js';
import type { Workspace } from './workspace.js';
import { MAX_FRAMES } from './workspace.js';

/** Puts the variable's value in the register `to`. */
type Reader = (workspace: Workspace, to: number) => void;

/** No provider is asked for an argument or a register beyond this, whatever index a script computes. */
const MAX_ELEMENT = 255;
const SECOND = 1e9;

const READERS: Readonly<Record<BuiltinVariableName, Reader>> = {
  arg0: (workspace, to) => loadArgument(workspace, 0, to),
  arg1: (workspace, to) => loadArgument(workspace, 1, to),
  arg2: (workspace, to) => loadArgument(workspace, 2, to),
  arg3: (workspace, to) => loadArgument(workspace, 3, to),
  arg4: (workspace, to) => loadArgument(workspace, 4, to),
  arg5: (workspace, to) => loadArgument(workspace, 5, to),
  arg6: (workspace, to) => loadArgument(workspace, 6, to),
  arg7: (workspace, to) => loadArgument(workspace, 7, to),
  arg8: (workspace, to) => loadArgument(workspace, 8, to),
  arg9: (workspace, to) => loadArgument(workspace, 9, to),

  epid: ({ words, ecb }, to) => setPair(words, to, ecb.epid, 0),
  id: ({ words, ecb }, to) => setPair(words, to, ecb.probe.id, 0),
  probeprov: ({ words, ecb }, to) => setPair(words, to, ecb.providerName, TRACING_SPACE_HIGH),
  probemod: ({ words, ecb }, to) => setPair(words, to, ecb.moduleName, TRACING_SPACE_HIGH),
  probefunc: ({ words, ecb }, to) => setPair(words, to, ecb.functionName, TRACING_SPACE_HIGH),
  probename: ({ words, ecb }, to) => setPair(words, to, ecb.ownName, TRACING_SPACE_HIGH),

  curthread: ({ words, context }, to) => setNumber(words, to, context.thread()),
  pid: ({ words, context }, to) => setNumber(words, to, context.pid()),
  ppid: ({ words, context }, to) => setNumber(words, to, context.ppid()),
  tid: ({ words, context }, to) => setNumber(words, to, context.tid()),
  uid: ({ words, context }, to) => setNumber(words, to, context.uid()),
  gid: ({ words, context }, to) => setNumber(words, to, context.gid()),
  errno: ({ words, context }, to) => setNumber(words, to, context.errno()),
  execname: loadExecname,
  zonename: ({ words, tracing }, to) => setPair(words, to, tracing.zoneName, TRACING_SPACE_HIGH),
  cpu: ({ words, cpuNumber }, to) => setPair(words, to, cpuNumber, 0),
  ipl: ({ words, context, cpu }, to) => setNumber(words, to, context.ipl(cpu.savedInterrupts)),

  timestamp: ({ words, cpu }, to) => setNumber(words, to, cpu.timestamp()),
  vtimestamp: ({ words, context }, to) => setNumber(words, to, context.vtimestamp()),
  walltimestamp({ words, context, cpu }, to) {
    setNumber(words, to, cpu.timestamp());
    addTo(words, to, Math.imul(context.epoch, SECOND), multiplyHigh(context.epoch, SECOND));
  },

  stackdepth: (workspace, to) => setPair(workspace.words, to, workspace.walkStack(false, MAX_FRAMES), 0),
  ustackdepth: (workspace, to) => setPair(workspace.words, to, workspace.walkStack(true, MAX_FRAMES), 0),
  caller: (workspace, to) => loadCaller(workspace, false, to),
  ucaller: (workspace, to) => loadCaller(workspace, true, to),
};

const BY_NUMBER = Array.from<Reader | undefined>({ length: Math.max(...Object.values(BUILTIN_VARIABLES)) + 1 });
for (const [name, id] of Object.entries(BUILTIN_VARIABLES)) BY_NUMBER[id] = READERS[name as BuiltinVariableName];

/** The rest tell only of the probe and the time. */
const NEEDS = new Map<number, Need>([
  ...(
    [
      'curthread',
      'pid',
      'ppid',
      'tid',
      'uid',
      'gid',
      'errno',
      'execname',
      'vtimestamp',
      'ustackdepth',
      'ucaller',
    ] as const
  ).map((name) => [BUILTIN_VARIABLES[name], Need.Process] as const),
  ...(['ipl', 'stackdepth', 'caller'] as const).map((name) => [BUILTIN_VARIABLES[name], Need.Kernel] as const),
]);

export function loadBuiltin(workspace: Workspace, id: number, to: number): void {
  const need = workspace.access && NEEDS.get(id);
  if (need !== undefined && !workspace.may(need)) return;
  const reader = BY_NUMBER[id];
  if (reader) reader(workspace, to);
  else workspace.fault.raise(Fault.IllegalOperation);
}

export function loadBuiltinElement(workspace: Workspace, array: number, index: number, to: number): void {
  if (array === BUILTIN_ARRAYS.uregs && !workspace.may(Need.Process)) return;
  const known = index <= MAX_ELEMENT;
  if (known && array === BUILTIN_ARRAYS.args) loadArgument(workspace, index | 0, to);
  else if (!known || array !== BUILTIN_ARRAYS.uregs || !workspace.firing.userRegister(index | 0, workspace.words, to)) {
    workspace.fault.raise(Fault.IllegalOperation);
  }
}

function loadArgument({ firing, words, fault }: Workspace, index: number, to: number): void {
  if (firing.argument(index, words, to)) return;
  if (firing.isUnreadable?.(index)) fault.raise(Fault.IllegalOperation);
  else fault.raise(Fault.BadAddress, words[to], words[to + 1]);
}

function loadExecname({ scratch, context, bytes, words, strsize }: Workspace, to: number): void {
  const name = scratch.allocate(strsize + 1);
  if (name === FAILED) return;
  bytes[name + context.execname(bytes, name, strsize)] = 0;
  setPair(words, to, name, TRACING_SPACE_HIGH);
}

/** The caller's frame comes after that of the function where the probe fired, if the stack has that one. */
function loadCaller(workspace: Workspace, user: boolean, to: number): void {
  const index = !user && workspace.firing.omitsOwnFrame ? 0 : 1;
  setNumber(workspace.words, to, workspace.walkStack(user, index + 1) > index ? workspace.frames[index] : 0);
}
