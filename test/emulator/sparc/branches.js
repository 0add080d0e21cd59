/**
 * Programs made of branches and of instructions that trap, and an independent model of the pc and npc that SPARC V9
 * gives each step. A program is a list of steps, one an instruction; `to` is an index into it.
 */
import { PROBE_INSTRUCTION } from '../../../dist/emulator/sparc/cpu.js';
import { Trap } from '../../../dist/emulator/sparc/traps.js';
import * as s from './assembler.js';
import { Asi, LINE, PAGE, Pstate } from './rig.js';

const BOUNDARY = 0x40000;
const MAX_STEPS = 40;
const DIVISION_BY_ZERO = 0x28;

/** Each has the same encoding wherever it stands, so nothing but the pc can tell two of a kind apart. */
export const TRAPPING = {
  miss: { word: s.ldx('g0', 'g0', 8), trap: Trap.DATA_MISS },
  misaligned: { word: s.stx('g0', 'g0', 1), trap: Trap.MISALIGNED },
  spill: { word: s.save('g0', 0, 'g0'), trap: Trap.SPILL },
  fill: { word: s.restore('g0', 0, 'g0'), trap: Trap.FILL },
  flush: { word: s.FLUSHW, trap: Trap.SPILL },
  division: { word: s.udivx('g0', 0, 'g0'), trap: DIVISION_BY_ZERO },
  misalignedJump: { word: s.jmpl('g0', 2, 'g0'), trap: Trap.MISALIGNED },
  illegal: { word: s.ILLEGAL, trap: Trap.ILLEGAL_INSTRUCTION },
  software: { word: s.ta(5), trap: Trap.SOFTWARE + 5 },
  // The host raises a line at this probe and leaves the pc alone, so the interrupt is due exactly here.
  interrupt: { word: PROBE_INSTRUCTION, trap: Trap.INTERRUPT + 14 },
};

export const BRANCHES = [
  ...['always', 'never', 'equal', 'notEqual'].flatMap((condition) => [
    { kind: 'branch', condition, annul: false },
    { kind: 'branch', condition, annul: true },
  ]),
  { kind: 'call' },
  { kind: 'jump' },
];

function encode(step, index) {
  if (step.kind === 'branch') return s.branch(step.condition, step.annul, step.to - index);
  if (step.kind === 'call') return s.call(step.to - index);
  if (step.kind === 'jump') return s.jmpl('l0', 4 * step.to, 'g0');
  if (step.kind === 'toggle') return s.SETS_CODES.xorcc('l1', 1, 'l1');
  return step.kind === 'plain' ? s.NOP : TRAPPING[step.kind].word;
}

/** The traps of the first MAX_STEPS steps. The program starts at `start`, with the zero flag set. */
function expectedTraps(program, start) {
  const traps = [];
  let [pc, npc, zero, mapped] = [0, 1, true, -1];
  for (let count = 0; count < MAX_STEPS && pc <= program.length; count++) {
    const at = { pc: start + 4 * pc, npc: start + 4 * npc };
    if (Math.floor(at.pc / PAGE) !== mapped) traps.push({ trap: Trap.INSTRUCTION_MISS, ...at });
    mapped = Math.floor(at.pc / PAGE);
    if (pc === program.length) break;

    const step = program[pc];
    if (step.kind in TRAPPING) traps.push({ trap: TRAPPING[step.kind].trap, ...at });
    if (step.kind === 'toggle') zero = !zero;
    const taken = 'to' in step && { never: false, equal: zero, notEqual: !zero }[step.condition] !== false;
    const next = taken ? step.to : npc + 1;
    const annulled = step.annul && (!taken || step.condition === 'always');
    [pc, npc] = annulled ? [next, next + 1] : [npc, next];
  }
  return traps;
}

/** Runs `program` with its first `split` steps before a page boundary, stopping the machine every `slice` ns. */
export function runProgram(rig, program, split, slice = 2000) {
  const { machine } = rig;
  const start = BOUNDARY - 4 * split;
  const expected = expectedTraps(program, start);

  rig.onProbe = undefined;
  rig.write(start, [program.map(encode), s.branch('always', true, 0)]);
  rig.run([
    [s.wrpr(0, 'tl'), s.wrpr(Pstate.PRIVILEGED | Pstate.INTERRUPTS, 'pstate'), s.wrpr(0, 'pil')],
    [s.wrpr(0, 'cansave'), s.wrpr(0, 'canrestore'), s.mov(0x40, 'g1'), s.stxa('g0', 'g1', Asi.IMMU_DEMAP)],
    [s.set(start, 'l0'), s.SETS_CODES.xorcc('g0', 0, 'l1')],
  ]);

  let raised = false;
  rig.onProbe = (cpu) => {
    raised = !raised;
    if (raised) machine.raise(LINE);
    else cpu.advance();
    return true;
  };
  rig.start(start);
  const deadline = machine.now + 2000;
  while (rig.traps.length < expected.length && machine.now < deadline) machine.run(machine.now + Math.min(slice, 50));
  const found = rig.traps.slice(0, expected.length);

  // An endless program may have been stopped inside a handler, or with an interrupt due.
  rig.onProbe = (cpu) => cpu.advance() ?? true;
  while (rig.cpu.trapLevel > 0) machine.run(machine.now + 1);
  rig.onProbe = undefined;
  rig.run([s.NOP]);
  return { found, expected };
}
