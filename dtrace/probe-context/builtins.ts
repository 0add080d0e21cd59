/** D's built-in variables. The rest of them, such as `curpsinfo`, are written in D on top of these. */
import { addTo, multiplyHigh, setNumber, setPair } from '../dif/int64.js';
import { BUILTIN_ARRAYS, BUILTIN_VARIABLES, type BuiltinVariableName, Fault } from '../dif/numbers.js';
import { TRACING_SPACE_HIGH } from '../target.js';
import { MAX_FRAMES } from '../runtime/limits.js';
import type { Machine } from './workspace.js';
import { FAILED } from './scratch.js';

/** Puts the variable's value in the register `to`. */
type Reader = (machine: Machine, to: number) => void;

/** No provider is asked for an argument or a register beyond this, whatever index a script computes. */
const MAX_ELEMENT = 255;
const SECOND = 1e9;

const READERS: Readonly<Record<BuiltinVariableName, Reader>> = {
  arg0: (machine, to) => loadArgument(machine, 0, to),
  arg1: (machine, to) => loadArgument(machine, 1, to),
  arg2: (machine, to) => loadArgument(machine, 2, to),
  arg3: (machine, to) => loadArgument(machine, 3, to),
  arg4: (machine, to) => loadArgument(machine, 4, to),
  arg5: (machine, to) => loadArgument(machine, 5, to),
  arg6: (machine, to) => loadArgument(machine, 6, to),
  arg7: (machine, to) => loadArgument(machine, 7, to),
  arg8: (machine, to) => loadArgument(machine, 8, to),
  arg9: (machine, to) => loadArgument(machine, 9, to),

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

  stackdepth: (machine, to) => setPair(machine.words, to, machine.walkStack(false, MAX_FRAMES), 0),
  ustackdepth: (machine, to) => setPair(machine.words, to, machine.walkStack(true, MAX_FRAMES), 0),
  caller: (machine, to) => loadCaller(machine, false, to),
  ucaller: (machine, to) => loadCaller(machine, true, to),
};

const BY_NUMBER = Array.from<Reader | undefined>({ length: Math.max(...Object.values(BUILTIN_VARIABLES)) + 1 });
for (const [name, id] of Object.entries(BUILTIN_VARIABLES)) BY_NUMBER[id] = READERS[name as BuiltinVariableName];

export function loadBuiltin(machine: Machine, id: number, to: number): void {
  const reader = BY_NUMBER[id];
  if (reader) reader(machine, to);
  else machine.fault.raise(Fault.IllegalOperation);
}

export function loadBuiltinElement(machine: Machine, array: number, index: number, to: number): void {
  const known = index <= MAX_ELEMENT;
  if (known && array === BUILTIN_ARRAYS.args) loadArgument(machine, index | 0, to);
  else if (!known || array !== BUILTIN_ARRAYS.uregs || !machine.firing.userRegister(index | 0, machine.words, to)) {
    machine.fault.raise(Fault.IllegalOperation);
  }
}

function loadArgument({ firing, words, fault }: Machine, index: number, to: number): void {
  if (!firing.argument(index, words, to)) fault.raise(Fault.BadAddress, words[to], words[to + 1]);
}

function loadExecname({ scratch, context, bytes, words, strsize }: Machine, to: number): void {
  const name = scratch.allocate(strsize);
  if (name === FAILED) return;
  bytes[name + context.execname(bytes, name, strsize - 1)] = 0;
  setPair(words, to, name, TRACING_SPACE_HIGH);
}

/** The caller's frame comes after that of the function where the probe fired, if the stack has that one. */
function loadCaller(machine: Machine, user: boolean, to: number): void {
  const index = !user && machine.firing.omitsOwnFrame ? 0 : 1;
  setNumber(machine.words, to, machine.walkStack(user, index + 1) > index ? machine.frames[index] : 0);
}
