/** The processor as the oracle for displaced instructions: every form that there is, and every site of real code. */
import { basename } from 'node:path/posix';
import { chooseImage } from '../../api/images.js';
import type { Architecture } from '../../emulator/cpu.js';
import { openEngine } from '../../emulator/engine/open.js';
import { Analysis } from '../../providers/patching/analysis.js';
import { Code } from '../../providers/patching/code.js';
import { tracedProcesses } from '../../providers/patching/process/traced.js';
import { type Check, type Finding, Gravity, type Selection } from '../check.js';
import { BareMachine, type Mode, STATES } from '../oracle/bare-machine.js';
import type { Form } from '../oracle/isa.js';
import { Lockstep } from '../oracle/lockstep.js';
import { Random } from '../random.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { hold } from '../workload.js';

const SAME = 'leaves the same registers, flags and memory patched as unpatched';

/** How many states an instruction is run from, unless it gets them all. */
const FORM_STATES = 4;
const SITE_STATES = 2;
const LONG_STATES = 16;

interface Case extends Form {
  readonly name: string;
  readonly mode: Mode;
}

export function formsCheck(setup: Setup): Check {
  return {
    id: 'oracle/forms',
    claim: `each form of instruction that a provider may displace ${SAME}`,
    run: (only) =>
      judge(setup, only, FORM_STATES, function* ({ isa }) {
        const random = new Random(setup.seed, 'forms');
        for (const form of isa.forms(random, setup.long)) {
          const name = `form:${Buffer.from(form.bytes).toString('hex')}`;
          const modes: Mode[] = setup.long ? ['kernel', 'user'] : [random.pick(['kernel', 'user'])];
          yield* modes.map((mode) => ({ ...form, name, mode }));
        }
      }),
  };
}

export function kernelOracleCheck(setup: Setup): Check {
  return {
    id: 'oracle/kernel',
    claim: `each instruction of the kernel that may be patched ${SAME}`,
    run(only) {
      const { kernel, architecture } = chooseImage(setup.boot);
      const code = Code.of(kernel, architecture);
      return judge(setup, only, SITE_STATES, (bare) => sitesOf(setup, bare, code, 'kernel', 'kernel'));
    },
  };
}

export function userOracleCheck(setup: Setup): Check {
  return {
    id: 'oracle/user',
    claim: `each instruction of the workload's programs that may be patched ${SAME}`,
    async run(only) {
      const programs = new Map<string, Code>();
      const loading = await Rig.run(setup, {}, async (rig) => {
        for (const argv of setup.commands) {
          const { pid } = await hold(rig, argv);
          const { processes, executables } = rig.guest;
          const proc = processes.find(pid)?.address ?? 0;
          const program = executables.of(proc);
          // A C library alone has many times the instructions of the kernel.
          const files = [...(program ? [program.file] : []), ...(setup.long ? executables.librariesOf(proc) : [])];
          for (const file of files) programs.set(basename(file.path), tracedProcesses(rig.guest).analysisOf(file).code);
        }
      });
      if (loading.harms.length > 0) return loading;
      return judge(setup, only, SITE_STATES, function* (bare) {
        for (const [name, code] of programs) yield* sitesOf(setup, bare, code, name, 'user');
      });
    },
  };
}

/** Each instruction that analysis allows, and on SPARC each transfer together with its delay slot. */
function* sitesOf(setup: Setup, { isa }: BareMachine, code: Code, module: string, mode: Mode): Iterable<Case> {
  const analysis = new Analysis(code, new Set(setup.boot.sabotage));
  for (const text of code.functions) {
    for (const address of analysis.verdict(text).instructions) {
      const step = isa.reader.step(code, address, (code.functionAt(address) ?? text).end);
      const bytes = step && code.bytesAt(address, step.length + (step.delaySlot?.length ?? 0));
      if (bytes) yield { name: `site:${module}:${text.name}:${(address - text.start).toString(16)}`, bytes, mode };
    }
  }
}

async function judge(setup: Setup, only: Selection, few: number, casesOf: (bare: BareMachine) => Iterable<Case>) {
  const architecture: Architecture = chooseImage(setup.boot).architecture;
  const bare = await BareMachine.create(await openEngine(setup.boot.engine), architecture, setup.seed);
  const lockstep = new Lockstep(bare);
  const every = Array.from({ length: STATES }, (_, state) => state);
  const seen = new Set<string>();
  const parts: string[] = [];
  let current = '';

  function finding(message?: string, details: string[] = []): Finding {
    const harms = message ? [{ gravity: Gravity.Damage, message, details, suspects: [current] }] : [];
    const { compared, unrepeatable } = lockstep;
    const figures = { instructions: parts.length, 'of them distinct': seen.size, 'runs compared': compared };
    const notes = unrepeatable > 0 ? [`not compared, as they differ even unpatched: ${unrepeatable} runs`] : [];
    const skipped = compared === 0 ? 'there is no such instruction' : undefined;
    return { harms, parts, figures, notes, skipped };
  }

  try {
    for (const { name, bytes, mode, conditional, turnsWindow } of casesOf(bare)) {
      if (only && !only.has(name)) continue;
      current = name;
      parts.push(name);
      // The same bytes behave the same wherever they were found.
      const spelling = Buffer.from(bytes).toString('hex');
      if (seen.has(mode + spelling)) continue;
      seen.add(mode + spelling);
      const random = new Random(setup.seed, spelling);
      // States come in four kinds, and the first state of all lets most instructions complete.
      const some = (_: unknown, index: number) => (index === 0 ? 0 : 4 * random.below(STATES / 4) + (index % 4));
      const states = conditional ? every : Array.from({ length: setup.long || turnsWindow ? LONG_STATES : few }, some);
      const difference = lockstep.compare(bytes, mode, states);
      if (difference) return finding(`after ${name} has run patched, ${difference}`, [`the instruction: ${spelling}`]);
    }
    return finding();
  } catch (error) {
    const details = error instanceof Error && error.stack ? [error.stack] : [];
    return finding(`patching ${current} threw an exception on the host: ${error}`, details);
  } finally {
    bare.machine.close();
  }
}
