/**
 * The probes of an indirect function, such as glibc's `strlen`, belong in the implementation that its resolver chooses.
 * Generated programs call the resolver, or have its choice in a linkage table of each kind that a loader writes.
 */
import { chooseImage } from '../../api/images.js';
import type { Architecture } from '../../emulator/cpu.js';
import { FileType } from '../../images/elf/elf.js';
import type { Entry } from '../../images/entries.js';
import type { Image } from '../../images/image.js';
import { KernelLayout } from '../../kernel/model/layout.js';
import { type Check, Gravity } from '../check.js';
import { listingOf } from '../corpus/assembler.js';
import { specimenProgram } from '../corpus/index.js';
import { LOAD_ADDRESS, TEXT_OFFSET } from '../corpus/program.js';
import { wrapHooks } from '../hook-watch.js';
import { ofProvider } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, SMALL, Tracer } from '../tracer.js';
import { hold } from '../workload.js';

/** What leads to TO. A stub is code, and the program calls through it, so the processor shows where it leads. */
const POINTER = '- entry8 TO';
const STUBS = [
  '- sethi 99 %g1; - ba,a TO',
  '- or %g0 %o7 %g1; - nop; - call-bare TO; - or %g0 %g1 %o7',
  '- sethi 99 %g1; - bn TO-8; - nop; - sethi lm(TO) %g1; - jmpl %g1 lo(TO) %g0; - nop',
  '- sethi 99 %g0; - or %g0 7 %g0; - sethi lm(TO) %g1; - or %g0 lo(TO) %g5; - jmpl %g1 %g5 %g0; - nop',
  '- or %g0 1 %g1; - sllx %g1 22 %g1; - or %g1 TO-4194304 %g1; - or %g1 %g1 %g1; - jmpl %g1 0 %g0; - nop',
  '- sethi lm(TO) %g1; - xor %g1 lo(TO) %g1; - xor %g1 768 %g1; - xor %g1 768 %g1; - jmpl %g1 0 %g0; - nop',
];

/** From each ABI: a type of relocation, whether it gives the resolver's address in place of a symbol, and its slot. */
const SLOTS: Readonly<Record<Architecture, readonly (readonly [type: number, byAddend: boolean, slot: string])[]>> = {
  x86_64: [
    [6, false, POINTER],
    [7, false, POINTER],
    [37, true, POINTER],
  ],
  sparc64: [
    [20, false, POINTER],
    [249, true, POINTER],
    [248, true, STUBS[0]],
    ...STUBS.map((stub) => [21, false, stub] as const),
  ],
};

/** The program calls the chosen implementation twice, and another's once. */
const CALLS = 2;

function programsOf(image: Image): Entry[] {
  const { architecture } = image;
  const slots = [undefined, ...SLOTS[architecture]];
  // A stub holds too few bits for the place where a position-independent program is put.
  const movable = slots.filter((linked) => (linked?.[2] ?? POINTER) === POINTER);
  return [...slots, ...movable].map((linked, index) => {
    const bias = index < slots.length ? 0 : new KernelLayout(image).constant('PIE_BASE');
    const [type, byAddend, slot] = linked ?? [0, false, POINTER];
    const call = `${linked ? '' : '+ call pick_ifunc; + call other_ifunc; + call stray_ifunc; + call blind_ifunc; + call blind; + read one_table'}; + call ${slot === POINTER ? 'chosen' : 'slot_table'}`;
    const source = `f:; + open; + call ready; ${call}; ${call}; + call other; + read one_table; + close; R ret; end f
      ready:; R ret; end ready; other:; R ret; end other; chosen:; + inc 1; R ret; end chosen
      pick_ifunc:; + address chosen; R ret; end pick_ifunc; other_ifunc:; + address other; R ret; end other_ifunc
      stray_ifunc:; + address chosen+4; R ret; end stray_ifunc; blind_ifunc:; + address blind; R ret; end blind_ifunc
      blind:; + inc 1; end blind; next:; R ret; end next
      - align; one_table:; - entry4 16843009; - entry4 0; end one_table
      slot_table:; ${slot.replaceAll('TO', 'chosen')}; - align; end slot_table; other_table:; ${slot.replaceAll('TO', 'other')}`;
    const relocations = [
      { slot: 'slot_table', function: 'pick_ifunc', type, byAddend },
      { slot: 'other_table', function: 'other_ifunc', type, byAddend },
    ];
    const listing = listingOf(architecture, source, bias + LOAD_ADDRESS + TEXT_OFFSET);
    const data = specimenProgram(
      architecture,
      { name: '', listing, calls: [[0, 1]], relocations },
      bias ? FileType.SHARED : FileType.EXECUTABLE,
    );
    return { type: 'file', path: `/corpus/${linked ? 'linked' : 'resolving'}-${index}`, mode: 0o755, data };
  });
}

export function indirectCheck(setup: Setup): Check {
  return {
    id: 'sites/indirect',
    claim:
      "an indirect function's probes fire once for each call of its implementation, chosen before enabling or after",
    run(only) {
      const files = programsOf(chooseImage(setup.boot));
      return Rig.run(setup, { only, files }, async (rig) => {
        for (const { path } of files) {
          for (const stays of [true, false]) if (rig.admits(path)) await follow(rig, path, stays);
        }
      });
    },
  };
}

/** The probes are enabled once the program is running, and unless the consumer `stays`, disabled again at once. */
async function follow(rig: Rig, path: string, stays: boolean): Promise<void> {
  const { watch } = rig;
  watch.part = path;
  const target = await hold(rig, [path]);
  const [clause] = compileClauses(rig, ['{ trace(0); }']);
  const on = (inFunction: string, name: string) => {
    return { ...clause, description: { ...ofProvider(`pid${target.pid}`), function: inFunction, name } };
  };
  const fired: string[] = [];
  rig.warnings.length = 0;
  const tracer = new Tracer(rig, SMALL, ({ enabled }) => fired.push(enabled.probe.name)).go();
  const waiting = new Tracer(rig, SMALL).enable([on('ready', 'entry')]).go();
  const left = () => rig.report('hook', Gravity.Breach, `in ${path}, a hook ran after its probe had been disabled`);
  // Until the program has run, its linkage table is not in memory.
  watch.listener = ({ kind }) => {
    if (kind !== 'exit') return;
    watch.listener = undefined;
    wrapHooks(rig, (fire) => (stays ? fire : left));
    tracer.enable([on('pick_ifunc', 'entry'), on('pick_ifunc', 'return')]);
    // One chooses no function's start, and the other a function whose returns cannot be seen.
    tracer.enable([on('stray_ifunc', 'entry'), on('blind_ifunc', 'return')]);
    wrapHooks(rig, (fire) => fire);
    if (!stays) tracer.state.close();
  };
  const ending = await target.run();
  watch.listener = undefined;
  for (const each of [waiting, tracer]) each.stop();

  rig.count('firings', fired.length);
  const [is, should] = [fired, new Array(stays ? CALLS : 0).fill('entry return')].map((names) => names.join(' '));
  if (ending !== 'has exited') rig.report('result', Gravity.Damage, `when probed, ${path} ${ending}`);
  const warnings = stays && path.includes('resolving') ? 2 : 0;
  if (rig.warnings.length !== warnings)
    rig.report(
      'warning',
      Gravity.Breach,
      `in ${path}, ${warnings} probes cannot fire, and the warnings were [${rig.warnings}]`,
    );
  if (is !== should) rig.report('count', Gravity.Damage, `in ${path}, [${is}] fired in place of [${should}]`);
  rig.stopIfHarmed();
}
