// The corpus as privileged code on a bare machine, with a hook on everything that may have one.
import t from 'tap';
import { openEngine } from '../../../dist/emulator/engine/open.js';
import { Machine } from '../../../dist/emulator/machine.js';
import { Analysis } from '../../../dist/providers/patching/analysis.js';
import { Code } from '../../../dist/providers/patching/code.js';
import { entryHooks, exitHooks } from '../../../dist/providers/patching/hooks.js';
import { KernelPatcher } from '../../../dist/providers/patching/kernel-patcher.js';
import { assemble, CORPUS } from '../../../dist/verify/corpus/index.js';

const KERNEL_BASE = -0x80000000;
const [END, TEXT, TRAMPOLINES, STACK] = [0x100000, 0x102000, 0x104000, 0x120000].map((at) => KERNEL_BASE + at);
const PROBE_TRAP = { x86_64: [0xcc], sparc64: [0x91, 0xd0, 0x20, 0x38] };
const RESULT = { x86_64: 'rax', sparc64: 'o0' };

const engine = await openEngine();

async function load(t, architecture, specimen, trampolinesSize = 0x2000) {
  const { bytes, symbols } = assemble(specimen, TEXT);
  const segments = [
    { physical: END - KERNEL_BASE, bytes: Uint8Array.from(PROBE_TRAP[architecture]) },
    { physical: TEXT - KERNEL_BASE, bytes },
  ];
  const kernel = { entry: END, segments };
  const machine = await Machine.create({ architecture, engine, memorySize: 2 ** 22, seed: 0, kernel });
  t.teardown(() => machine.close());
  const code = new Code(architecture, [{ start: TEXT, bytes, executable: true }], symbols);
  const room = { start: TRAMPOLINES, end: TRAMPOLINES + trampolinesSize };
  const patcher = new KernelPatcher(machine, code, room, -KERNEL_BASE);
  const f = code.functionAt(code.symbols.byName('f').address);
  return {
    machine,
    patcher,
    verdict: new Analysis(patcher.code).verdict(f),
    isRestored: () => bytes.every((byte, i) => machine.memory.bytes[TEXT - KERNEL_BASE + i] === byte),
    call(argument) {
      const value = Int32Array.of(argument, 0);
      return machine.cpu.callGuest({ entry: f.start, end: END, stack: STACK, limit: 1e5 }, value) && value[0];
    },
  };
}

const onInstructions = (verdict, fire) =>
  verdict.instructions.map((address) => ({ kind: 'instruction', address, fire }));

for (const [architecture, corpus] of Object.entries(CORPUS)) {
  for (const specimen of corpus.filter(({ calls }) => calls.length > 0)) {
    t.test(`${architecture}: ${specimen.name}`, async (t) => {
      const { machine, patcher, verdict, call, isRestored } = await load(t, architecture, specimen);
      const resultRegister = machine.cpu.registerNames.indexOf(RESULT[architecture]);
      const events = [];
      const boundaries = [
        ...(verdict.noEntry ? [] : entryHooks(verdict, () => events.push('entry'))),
        ...exitHooks(verdict, () => events.push(machine.cpu.address(resultRegister))),
      ];
      const instructions = onInstructions(verdict, () => {});

      for (const hooks of [boundaries, instructions]) {
        patcher.add(hooks);
        for (const [argument, result] of specimen.calls) {
          events.length = 0;
          t.equal(call(argument), result, 'the result is unchanged');
          const expected = [...(verdict.noEntry ? [] : ['entry']), ...(verdict.noReturn ? [] : [result])];
          if (specimen.name.includes('tail call')) t.equal(events.length, 2, 'one entry and one return');
          else t.same(events, expected, 'one entry, and one return with the result');
        }
      }
      patcher.remove(boundaries);
      t.notOk(isRestored(), 'a site stays while it has an owner');
      patcher.remove(instructions);
      t.ok(isRestored(), 'the last owner restores it');
    });
  }

  t.test(`${architecture}: a batch that does not fit patches nothing`, async (t) => {
    const { patcher, verdict, isRestored } = await load(t, architecture, corpus[0], 12);
    t.throws(() => patcher.add(onInstructions(verdict, () => {})), /dtrace_trampolines is full/);
    t.ok(isRestored());
  });
}
