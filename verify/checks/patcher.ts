/** What a patcher must do when it cannot go on as usual: with no room left, on bytes that are not the file's, or at a stop. */

import type { Probe } from '../../dtrace/probe.js';
import { ProviderError } from '../../dtrace/probe.js';
import type { Cpu } from '../../emulator/cpu.js';
import { EnabledProbes } from '../../providers/patching/enabled.js';
import type { Hook } from '../../providers/patching/hooks.js';
import { KernelPatcher } from '../../providers/patching/kernel-patcher.js';
import { type Bench, benchCheck } from '../bench/bench.js';
import type { Check } from '../check.js';
import { listingOf } from '../corpus/assembler.js';
import { assemble, codeOf } from '../corpus/index.js';
import { firstDifference } from '../memory.js';
import type { Setup } from '../setup.js';

/** The function is eight instructions of four bytes each, and a return. Its trampolines follow it at a distance. */
const SOURCE = `f:; ${'+ inc 1; '.repeat(8)} R ret`;
const [ROOM, SIZE] = [0x80, 0x100];

export function patcherCheck(setup: Setup): Check {
  const claim =
    "a patcher keeps within its room, enables all or nothing, and leaves alone bytes that are not the file's";
  return benchCheck(setup, 'sites/patcher', claim, (bench) => {
    bench.attempt('room', () => {
      for (let size = 0; size < 40; size++) runOutOfRoom(bench, size);
    });
    bench.attempt('changed', () => meetChanges(bench));
    bench.attempt('stop', () => stopOnce(bench));
  });
}

/** The guest never runs again, so the kernel's own trampolines can hold both. */
function load({ rig }: Bench, room = SIZE - ROOM) {
  const { machine, memory, layout, cpu } = rig.guest;
  const base = Math.ceil(layout.address('dtrace_trampolines') / 8) * 8;
  const assembled = assemble({ listing: listingOf(cpu.architecture, SOURCE, base) }, base);
  const bytes = memory.bytes(base, SIZE).fill(0xa5);
  bytes.set(assembled.bytes);
  const range = { start: base + ROOM, end: base + ROOM + room };
  const patcher = new KernelPatcher(
    machine,
    codeOf(cpu.architecture, assembled, base),
    range,
    memory.physical(base) - base,
  );
  const hooks = Array.from(
    { length: 8 },
    (_, index): Hook => ({ kind: 'instruction', address: base + 4 * index, fire() {} }),
  );
  rig.count('patchers');
  return { patcher, hooks, bytes, original: Uint8Array.from(bytes), base };
}

function runOutOfRoom(bench: Bench, size: number): void {
  const { patcher, hooks, bytes, original } = load(bench, size);
  const probes = hooks.map((site) => ({ site }) as Probe<Hook>);
  let wasRefused = false;
  try {
    new EnabledProbes<Hook>().enable(
      probes,
      () => patcher,
      ({ site }) => [site],
    );
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    wasRefused = true;
  }
  original.set(bytes.subarray(ROOM, ROOM + size), ROOM);
  bench.require(wasRefused, () => `8 trampolines were said to fit in ${size} bytes`);
  bench.require(
    firstDifference(bytes, original) === undefined,
    () => `with ${size} bytes for trampolines, a refused enabling left its mark`,
  );
}

/** The guest has rewritten an instruction, before it is patched or while it is. */
function meetChanges(bench: Bench): void {
  for (const isPatched of [false, true]) {
    const { patcher, hooks, bytes, original } = load(bench);
    const rewrite = () => [bytes, original].map((each) => each.fill(0x11, 4, 8));
    if (!isPatched) rewrite();
    patcher.add(hooks);
    if (isPatched) rewrite();
    const isLeft = bytes[4] === 0x11;
    patcher.remove(hooks);
    const isRestored = firstDifference(bytes.subarray(0, ROOM), original.subarray(0, ROOM)) === undefined;
    bench.require(isLeft && isRestored, () => 'an instruction that the guest had rewritten was not left as it was');
  }
}

/** Anonymous tracing stops the kernel at a chosen instruction. That trap is the patcher's once, and then is gone. */
function stopOnce(bench: Bench): void {
  const { patcher, bytes, original, base } = load(bench);
  let arrivals = 0;
  patcher.stopAt(base + 4, () => arrivals++);
  const wasPatched = bytes[4] !== original[4];
  const claims = [0, 4, 4].map((offset) => patcher.claim({ pc: base + offset } as Cpu)).join(' ');
  const isRestored = firstDifference(bytes.subarray(0, ROOM), original.subarray(0, ROOM)) === undefined;
  bench.require(wasPatched && isRestored, () => 'the trap for a stop was not written and then taken away');
  bench.require(
    claims === 'false true false' && arrivals === 1,
    () => `around a stop, traps were claimed thus: ${claims}`,
  );
}
