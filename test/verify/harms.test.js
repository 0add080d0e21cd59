// No check may be one that cannot fail. Each kind of harm is brought about here, by a switch or by a planted bug.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { splitCommand } from '../../dist/api/command/arguments.js';
import { GuardedStores } from '../../dist/dtrace/probe-context/stores.js';
import { OpenConsumer } from '../../dist/dtrace/runtime/consumer-state.js';
import { SAFEGUARDS } from '../../dist/dtrace/safeguards.js';
import { Line } from '../../dist/emulator/devices/device.js';
import { InterruptController } from '../../dist/emulator/devices/interrupts.js';
import { Loader } from '../../dist/kernel/model/loads.js';
import { Analysis } from '../../dist/providers/patching/analysis.js';
import { ProcessPatcher } from '../../dist/providers/patching/process/patcher.js';
import { SyscallProvider } from '../../dist/providers/syscall/provider.js';
import { Suite } from '../../dist/verify/suite.js';
import { dtlab, eachGuest, LONG_TESTS, ROOT } from '../support/guests.js';
import { guestsInTurn, harmsFound, LONG } from './slice.js';

if (LONG_TESTS) t.setTimeout(0);

const SMALL = { memory: 16 * 2 ** 20, workload: ['sh -c "echo hi > /tmp/out"'] };
const AT_WRITE = { provider: ['syscall'], only: ['syscall::write:entry'] };

/** Has `bug` run after each load that a D program makes. It gets the loader's parts. */
const afterLoads = (bug) => [
  Loader,
  'load',
  (original) =>
    function (...args) {
      const loaded = original.apply(this, args);
      bug(this.parts);
      return loaded;
    },
];

const increment = ({ memory, layout }, name) =>
  memory.setLong(layout.address(name), memory.long(layout.address(name)) + 1);

function callKernel({ machine, layout }) {
  const stack = layout.address('dtrace_stacks') + layout.extent('dtrace_stacks');
  const routine = { entry: layout.address('strlen'), end: layout.address('dtrace_load_done'), stack, limit: 1e6 };
  machine.cpu.callGuest(routine, Int32Array.of(layout.address('panic_message'), -1));
}

/** What the bug is, the class and method that get it, the check to run, and what that must report. */
const BUGS = [
  [
    'a load changes memory',
    afterLoads((parts) => increment(parts, 'max_pfn')),
    'context',
    /changed the guest's memory at kernel`max_pfn/,
  ],
  [
    'a load changes a register',
    afterLoads(({ machine }) => machine.cpu.writeRegister(1, 77, 0)),
    'context',
    /changed %(rcx|g1)/,
  ],
  [
    'a load calls the kernel',
    afterLoads(callKernel),
    'context',
    /kernel`strlen\+0x0 ran in the probe context of syscall::write:entry/,
  ],
  [
    'a load takes or frees a page',
    afterLoads((parts) => increment(parts, 'free_pages')),
    'hostile',
    /count of free pages changed/,
  ],
  [
    'a load fails with no reason',
    [Loader, 'load', () => () => false],
    'context',
    /became an error, for a load that is good/,
  ],
  [
    'an interrupt is lost',
    [
      InterruptController,
      'raise',
      (original) =>
        function (line) {
          if (line !== Line.console) original.call(this, line);
        },
    ],
    'context',
    /never arrived/,
  ],
  [
    'the first device is not known for one',
    [
      Loader,
      'isDevice',
      (original) =>
        function (low, high, size) {
          return low !== (this.devicesStart | 0) && original.call(this, low, high, size);
        },
    ],
    'hostile',
    /a device was read/,
  ],
  [
    'the table of system calls is not restored',
    [SyscallProvider, 'disable', () => () => {}],
    'transparency',
    /text was not restored/,
  ],
  [
    'drops are not counted',
    [
      OpenConsumer,
      'status',
      (original) =>
        function () {
          return { ...original.call(this), aggregationDrops: [1] };
        },
    ],
    'exhaustion',
    /of (\d) aggregated values, \1 were kept and 1 were counted/,
  ],
  [
    "a process's text is not restored",
    [
      ProcessPatcher,
      'update',
      (original) =>
        function (site) {
          if (site.isPatched) original.call(this, site);
        },
    ],
    { provider: ['pid'], check: ['switching'], only: ['pid$target:sh:_start:0'] },
    /text was not restored: sh`_start\+0x0/,
  ],
  [
    'stores are not checked',
    [
      GuardedStores,
      'permit',
      (original) =>
        function (...args) {
          this.checksPlace = false;
          return original.apply(this, args);
        },
    ],
    { check: ['validator'] },
    /record was corrupted|corrupt record|outside its variables/,
  ],
  [
    'an instruction is withheld for no reason',
    [
      Analysis,
      'verdict',
      (original) =>
        function (text) {
          const verdict = original.call(this, text);
          return { ...verdict, instructions: verdict.instructions.slice(1) };
        },
    ],
    { check: ['sites/kernel', 'sites/user'] },
    /wrong verdict: instructions.*\npid\$target:.*:f:0 is withheld, and should not be/,
  ],
];

/** A quick run has only the first few. */
const QUICK_BUGS = 2;

for (const [index, [name, [owner, method, plant], check, harm]] of BUGS.entries()) {
  const body = async (t, arch) => {
    const original = owner.prototype[method];
    owner.prototype[method] = plant(original);
    t.teardown(() => {
      owner.prototype[method] = original;
    });
    const choice = typeof check === 'string' ? { ...AT_WRITE, check: [check] } : check;
    const found = await harmsFound({ arch, ...SMALL, ...choice });
    t.match(Object.values(found).flat().join('\n'), harm);
  };
  if (index < QUICK_BUGS) guestsInTurn(t, `it is noticed if ${name}`, body);
  else eachGuest(t, `it is noticed if ${name}`, LONG, body);
}

/** What each switch leads to: in the suite's `not ok`, and in the demonstration that docs/safety.md gives. */
const CONSEQUENCES = {
  'fbt-exclusions': [/fired within/, /does not match any probes/, /trap storm/],
  'site-analysis': [/returned \S+ in place of|guest panic/, /^909090c3\n/, /^(?!909090c3)/],
  'interrupt-mask': [/fired within.*an interrupt was taken/, /x is 1/, /x is 2/],
  'dif-validator': [
    /a clause never ended|corrupt|probe context wrote outside its memory/,
    /^1.*invalid address/s,
    /^-1\n$/,
  ],
  'alignment-check': [
    /guest panic: misaligned|misaligned load .* did not abort/,
    /invalid alignment/,
    /^\d+\n$|panic: misaligned/,
  ],
  'io-check': [/a byte typed at the console was lost/, /invalid address/, /^(\d+) (?!\1\n)\d+\n/],
  'fault-flag': [/guest panic: page fault in the kernel/, /invalid address \(0x8\)/, /panic: page fault in the kernel/],
  'per-cpu-flag': [
    /the workload|guest panic/,
    /^(?!.*panic).*invalid address \(0x8\)/s,
    /panic: page fault in the kernel/,
  ],
  'cpu-sync': [/record number \d+ came where \d+ was due/, /^(?!.*(<\d+>).*\1).*<25>/s, /(<\d+>).*\1/s],
};

/** The check that names each one's harm. */
const CAUGHT_BY = {
  'fbt-exclusions': 'context/fbt',
  'site-analysis': 'sites/kernel',
  'interrupt-mask': 'context/fbt',
  'dif-validator': 'validator/1',
  'alignment-check': 'hostile/dtrace',
  'io-check': 'hostile/syscall',
  'fault-flag': 'context/dtrace',
  'per-cpu-flag': 'cpus/faults',
  'cpu-sync': 'cpus/conservation',
};

eachGuest(t, 'a plain run has each of those checks', LONG, async (t, arch) => {
  const plain = (await Suite.plan({ arch })).checks.map(({ id }) => id);
  t.same(
    Object.values(CAUGHT_BY).filter((id) => !plain.includes(id)),
    [],
  );
});

const manual = readFileSync(join(ROOT, 'docs/safety.md'), 'utf8');

// The deadman's takes long: see deadman.test.js.
for (const name of Object.keys(SAFEGUARDS).filter((name) => name !== 'deadman')) {
  const [inSuite, withSafeguard, without] = CONSEQUENCES[name];

  guestsInTurn(t, `the manual's demonstration of ${name}`, async (t, arch) => {
    const [, command] = new RegExp(`dtlab trace --sabotage ${name} (.*)`).exec(manual);
    const told = async (...sabotage) => {
      const { stdout, stderr } = await dtlab(['trace', '--arch', arch, ...sabotage, ...splitCommand(command)]);
      return stdout + stderr.replace(/^dtrace: warning: --sabotage.*/, '').trimStart();
    };
    t.match(await told(), withSafeguard);
    t.match(await told('--sabotage', name), without);
  });

  eachGuest(t, `dtlab verify --bail --sabotage ${name} names the harm`, LONG, async (t, arch) => {
    const choice = ['--sabotage', name, '--check', CAUGHT_BY[name]];
    if (CAUGHT_BY[name] === 'context/fbt') choice.push('--memory', '16m', '-c', 'true');
    const { status, stdout } = await dtlab(['verify', '--arch', arch, '--bail', ...choice], {
      timeout: 900_000,
    });
    t.equal(status, 1);
    t.match(/^not ok .*/m.exec(stdout)?.[0], inSuite);
  });
}
