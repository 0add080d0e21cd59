// Bugs of one line that leave the built-in workload's output as it was. The suite must name what each one does.

import { join } from 'node:path';
import t from 'tap';
import { Access } from '../../dist/dtrace/probe-context/access.js';
import { Copies } from '../../dist/dtrace/probe-context/copies.js';
import { DynamicSpace } from '../../dist/dtrace/probe-context/dynamic.js';
import { ClauseEnvironment } from '../../dist/dtrace/probe-context/environment.js';
import { Scratch } from '../../dist/dtrace/probe-context/scratch.js';
import { Speculations } from '../../dist/dtrace/probe-context/speculations.js';
import { TextWriter } from '../../dist/dtrace/probe-context/text-writer.js';
import { OpenConsumer } from '../../dist/dtrace/runtime/consumer-state.js';
import { verify } from '../../dist/index.js';
import { CpuContext } from '../../dist/kernel/model/context.js';
import { FbtProvider } from '../../dist/providers/fbt/provider.js';
import { Code } from '../../dist/providers/patching/code.js';
import { EnabledProbes } from '../../dist/providers/patching/enabled.js';
import { FunctionHooks } from '../../dist/providers/patching/function-probes.js';
import { ProcessPages } from '../../dist/providers/patching/process/pages.js';
import { ProcessPatcher } from '../../dist/providers/patching/process/patcher.js';
import { Placement } from '../../dist/providers/patching/process/placement.js';
import { Scratch as ScratchPages } from '../../dist/providers/patching/process/scratch.js';
import { Site } from '../../dist/providers/patching/site.js';
import { SparcSite } from '../../dist/providers/patching/sparc/site.js';
import { X86Site } from '../../dist/providers/patching/x86/site.js';
import { IndirectFunctions } from '../../dist/providers/pid/indirect.js';
import { Locks } from '../../dist/providers/plockstat/glibc.js';
import { ProfileProvider } from '../../dist/providers/profile/provider.js';
import { SolarisFiring } from '../../dist/providers/syscall/solaris-firing.js';
import { UsdtProvider } from '../../dist/providers/usdt/provider.js';
import { Semaphore } from '../../dist/providers/usdt/semaphore.js';
import { eachGuest, GUESTS, LONG_TESTS, ROOT } from '../support/guests.js';
import { guestsInTurn, harmsFound, LONG } from './slice.js';

t.setTimeout(LONG_TESTS ? 0 : 600_000);

const SMALL = { memory: 16 * 2 ** 20, workload: ['echo hi'] };
const OVERFLOW = 0x800;

/** Puts `bug` in a method's place for one test. It gets the object, a way to call the original, and the arguments. */
function plant(t, owner, method, bug) {
  const original = owner.prototype[method];
  owner.prototype[method] = function (...args) {
    return bug(this, (...changed) => original.apply(this, changed.length > 0 ? changed : args), ...args);
  };
  t.teardown(() => {
    owner.prototype[method] = original;
  });
}

/** Each of the checks must fail, and the first thing that it says must match. */
async function expectHarms(t, options, harms) {
  const found = await harmsFound({ ...SMALL, ...options, check: Object.keys(harms) });
  t.same(Object.keys(found).sort(), Object.keys(harms).sort());
  for (const [id, [first]] of Object.entries(found)) t.match(first, harms[id], id);
}

/** The same, with each failure narrowed down. */
async function expectFailures(t, options, harms) {
  const { results } = await verify({ ...SMALL, ...options, check: Object.keys(harms) });
  t.same(results.map(({ id }) => id).sort(), Object.keys(harms).sort());
  for (const { id, failure } of results) t.match(failure?.harms[0], harms[id], id);
  return results;
}

const onlyOn = (arch) => (GUESTS.includes(arch) ? {} : { skip: `it is for ${arch}` });

t.test('jl that is emulated without the overflow flag', onlyOn('x86_64'), async (t) => {
  plant(t, X86Site, 'isTaken', (site, original, cpu) =>
    site.instruction.opcode === 0x7c ? original({ flags: cpu.flags & ~OVERFLOW }) : original(),
  );
  const [{ failure }] = await expectFailures(
    t,
    { arch: 'x86_64' },
    { 'oracle/forms': /^after form:7c.. .* the pc is / },
  );
  t.match(failure.reproduce, /--check oracle\/forms --only form:7c..$/);
});

t.test('a branch that reads %xcc as %icc', onlyOn('sparc64'), async (t) => {
  plant(t, SparcSite, 'branch', (site, original) => {
    if (site.instruction.kind === 'branch') site.instruction = { ...site.instruction, codes: 0 };
    original();
  });
  await expectHarms(t, { arch: 'sparc64' }, { 'oracle/forms': /^after form:..6.* (%npc|the pc) is / });
});

t.test('a displaced instruction that clobbers the red zone', onlyOn('x86_64'), async (t) => {
  // mov %rax, -16(%rsp)
  const clobber = [0x48, 0x89, 0x44, 0x24, 0xf0];
  plant(t, X86Site, 'copy', (site, original, at) =>
    site.instruction.opcode === 0x89 ? Uint8Array.of(...clobber, ...original(at + clobber.length)) : original(),
  );
  const named = /the byte at 0x\w+, -16 from the stack pointer, is /;
  await expectHarms(t, { arch: 'x86_64' }, { 'oracle/kernel': named, 'oracle/user': named });
});

guestsInTurn(t, 'copyinstr() that reads the kernel', async (t, arch) => {
  plant(t, Copies, 'copyString', (_, original, low, high, _user, ...rest) => original(low, high, false, ...rest));
  await expectHarms(t, { arch }, { 'attacks/guest': /^copyinstr at .* \(the kernel's .* did not abort its clause/ });
});

guestsInTurn(t, 'a bound on scratch memory that is 8 bytes too far', async (t, arch) => {
  plant(t, Scratch, 'startClause', (scratch, original) => {
    original();
    scratch.limit += 8;
  });
  await expectHarms(t, { arch }, { 'bounds/stores': /^DIF stored 1 bytes at .* outside its variables and scratch/ });
});

guestsInTurn(t, 'raise() that is allowed without -w', async (t, arch) => {
  plant(t, OpenConsumer, 'enable', ({ options }, original, { clauses }) => {
    const { destructive } = options;
    options.destructive ||= clauses.some(({ actions }) => actions.some(({ kind }) => kind === 'raise'));
    try {
      return original();
    } finally {
      options.destructive = destructive;
    }
  });
  await expectHarms(t, { arch }, { 'refusals/destructive': /^raise\(\) was allowed without -w/ });
});

guestsInTurn(t, 'dropped variables that are not counted', async (t, arch) => {
  plant(t, DynamicSpace, 'add', (space, original) => {
    const chunk = original();
    space.drops = 0;
    return chunk;
  });
  await expectHarms(t, { arch }, { 'drops/each': /the count of dynamic variable drops is 0 in place of 1/ });
  if (!LONG_TESTS) return;
  const harms = { 'exhaustion/syscall': /variables, \d+ were kept and 0 were counted as dropped/ };
  await expectHarms(t, { arch, provider: ['syscall'], workload: ['ls /'] }, harms);
});

const faulty = (name) => ({ providers: [join(ROOT, `test/verify/faulty/${name}.js`)], provider: ['faulty'] });

guestsInTurn(t, "an outside provider's hook that overwrites a kernel variable", async (t, arch) => {
  const harms = { 'context/faulty': /^the hook at kernel`sys_write\+0x0 changed the guest's memory at kernel`max_pfn/ };
  const options = { arch, ...faulty('overwrites-variable') };
  if (!LONG_TESTS) return expectHarms(t, options, harms);
  const [{ failure }] = await expectFailures(t, options, harms);
  t.same(failure.smallest, ['faulty:kernel:sys_write:entry']);
});

// The rest show that each of the other checks can fail.

eachGuest(t, 'a register that a hook changes is named, and not only what came of it', LONG, async (t, arch) => {
  const harms = { 'context/faulty': /^the hook at kernel`sys_write\+0x0 changed %(rdx|o2) from 0x3 to 0x4/ };
  await expectHarms(t, { arch, ...faulty('clobbers-register') }, harms);
});

eachGuest(t, 'a variable that enabling changes and disabling does not put back', LONG, async (t, arch) => {
  const enable = (kernel) => () => {
    kernel.unchecked.write(kernel.symbol('max_pfn').address, Uint8Array.of(0x55));
    return () => {};
  };
  const provider = { name: 'mine', probes: (kernel) => [{ name: 'probe', enable: enable(kernel) }] };
  const harms = { 'restoration/mine': /what enabling wrote at kernel`max_pfn\+0x0 is still there/ };
  await expectHarms(t, { arch, providers: [provider], provider: ['mine'] }, harms);
});

eachGuest(t, 'a probe that misses one firing in ten', LONG, async (t, arch) => {
  let firings = 0;
  plant(t, FunctionHooks, 'fire', (_, original) => ++firings % 10 === 0 || original());
  const options = { arch, provider: ['fbt'], only: ['fbt:kernel:spin_lock:entry'] };
  await expectHarms(t, options, { 'counts/fbt': /^fbt:kernel:spin_lock:entry fired \d+ times in place of \d+$/ });
});

eachGuest(t, 'a loop that fires the entry probe again', LONG, async (t, arch) => {
  plant(t, Site, 'closeLoop', () => {});
  await expectHarms(t, { arch }, { 'sites/kernel': /fired entry \d+ times in place of \d+/ });
});

eachGuest(t, 'a semaphore that is never lowered', LONG, async (t, arch) => {
  plant(t, Semaphore, 'edit', (semaphore, original) => semaphore.users > 0 && original());
  await expectHarms(t, { arch }, { 'census/user': /said "afterwards: changed"/ });
});

eachGuest(t, 'a string that is given less room than it takes', LONG, async (t, arch) => {
  plant(t, TextWriter, 'begin', ({ scratch }, original) => {
    scratch.limit += 8;
    return original();
  });
  await expectHarms(t, { arch }, { 'bounds/allocations': /wrote past the end of it/ });
});

eachGuest(t, 'a consumer without privilege that reads beyond its own process', LONG, async (t, arch) => {
  plant(
    t,
    CpuContext,
    'describesProcess',
    (_, original, low, high, size) => original(low - 8, high, size) || original(),
  );
  const harms = { 'attacks/privileges': /in its own process, .* \(the end of the running .* did not abort/ };
  await expectHarms(t, { arch }, harms);
});

eachGuest(t, "a library's loops and exits that are looked for where it is not", LONG, async (t, arch) => {
  plant(t, Placement, 'move', ({ shift }, original) => ({ ...original(), ...(shift !== 0 && { loops: [] }) }));
  await expectHarms(t, { arch }, { 'sites/library': /^in a library, .* fired \[.*entry entry.*\] in place of/ });
});

eachGuest(t, 'a mutex that is said to be released by a thread that may not', LONG, async (t, arch) => {
  plant(t, Locks, 'mayRelease', () => true);
  await expectHarms(
    t,
    { arch },
    { 'census/locks': /^at mutex_unlock .*, mutex-release 0 fired in place of mutex-error 1/ },
  );
});

/** What the bug is, where it goes and what it does, and what each check must say of it. */
const MORE = [
  [
    'a provider that withholds every probe',
    [FbtProvider, 'whyWithheld', () => 'for no reason'],
    { 'census/catalog': /^only 0 of \d+ kernel functions have fbt probes/, 'hostile/fbt': /^fbt offers no probe/ },
  ],
  [
    'a page that is written to after it has been unmapped',
    [
      ProcessPages,
      'physical',
      (pages, _, address) =>
        (pages.pageOf(address).frame?.physical ?? -1 - (address % pages.pageSize)) + (address % pages.pageSize),
    ],
    { 'sites/unmapped': /^disabling a probe wrote to a page that its process had given up/ },
  ],
  [
    'a refused enabling that is not undone',
    [EnabledProbes, 'disable', () => {}],
    { 'sites/patcher': /a refused enabling left its mark/ },
  ],
  [
    'a signal that is not the one raised',
    [CpuContext, 'raise', (_, original, signal) => original(signal + 1)],
    { 'census/actions': /^after raise\(1\), its process terminated by SIGINT/ },
  ],
  [
    'a landing pad that is taken for data',
    [Code, 'landingPadsIn', () => []],
    { 'sites/generated': /^in the kernel, landing pads got the wrong verdict/ },
  ],
  [
    'a thread that is told to go on at the wrong place after its copy',
    [ProcessPatcher, 'enterCopy', (_, original, site, next) => original(site, next + 4)],
    { 'census/user': /^census |^pid\$target:census:visit:\w+ fired \d+ times in place of 10/ },
  ],
  [
    'a copy that is overwritten while a CPU is in it',
    [ScratchPages, 'startAgain', (scratch, original) => [original(), scratch.spared.splice(0)]],
    { 'sites/scratch': /the copy that CPU \d is in is not as it should be/ },
  ],
  [
    'probes that find no room, in silence',
    [ProcessPatcher, 'warn', () => {}],
    { 'sites/crowded': /f:entry fired \d+ times in place of/ },
  ],
  [
    "an indirect function's choice that is not looked up",
    [IndirectFunctions, 'linkedTo', () => []],
    { 'sites/indirect': /^in \/corpus\/linked-1, \[\] fired in place of/ },
  ],
  [
    'a static probe that is published whatever its note says',
    [UsdtProvider, 'candidatesIn', (_, original) => original().map((each) => ({ ...each, reason: undefined }))],
    { 'sites/notes': /^in \/no-nop, there are 1 probes/ },
  ],
  [
    'a new thread that is taken for a new process',
    [SolarisFiring, 'use', (_, original) => original().replace('thread', 'process')],
    { 'census/calls': /forksys:entry fired in place of lwp_create:entry/ },
  ],
  [
    'a timer that is set only on the first CPU',
    [ProfileProvider, 'arm', (_, original, cpu) => cpu === 0 && original()],
    { 'census/timers': /^profile-1000 on CPU 1 fired 0 times in place of 20/ },
  ],
  [
    'a user who is shown samples of the kernel',
    [Access, 'samplesKernel', () => false],
    { 'attacks/firings': /^a consumer with \[user\] saw (profile|tick)-\d+ with \[0xffff/ },
  ],
  [
    'a key that faults, and is used all the same',
    [Copies, 'putString', (_, original, _low, _high, to) => Math.max(original(), to)],
    { 'drops/aborts': /^pairs\[.* changed a variable/ },
  ],
  [
    'a speculation whose records on other CPUs are lost',
    [Speculations, 'cleanOn', ({ buffers }, _, id, cpu) => buffers[cpu][id - 1].clear()],
    { 'drops/shared': /^on several CPUs, CPU \d's records are/ },
  ],
  [
    'a firing that needs an observer',
    [ClauseEnvironment, 'step', ({ workspace }, original) => workspace.cpu.observer.skipsSteps && original()],
    { 'cpus/unwatched/chaos': /^tracing threw an exception on the host/ },
  ],
];

for (const [name, bug, harms] of MORE) {
  eachGuest(t, name, LONG, async (t, arch) => {
    plant(t, ...bug);
    await expectHarms(t, { arch }, harms);
  });
}
