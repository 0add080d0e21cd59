// The real gdb, on each guest. What it must show follows from the program that runs, and from the run without it.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { findWasm } from '../../../dist/emulator/engine/wasm-loader.js';
import { debug, needsGdb, runGdb, waitForGdb } from '../../support/gdb.js';
import { dtlab, eachGuest, LONG, LONG_TESTS, ROOT, scratchFolder } from '../../support/guests.js';
import { needsCompiler, tracedProgram } from '../../support/programs.js';

const TRAP = { x86_64: /int3/, sparc64: /ta +0x38/ };
const long = () => (LONG_TESTS ? needsGdb() : LONG);
const withCompiler = (arch) => ({ skip: long().skip || needsCompiler(arch).skip });
const ledger = (arch) => ['--arch', arch, '--add', `${tracedProgram(arch, 'ledger', ['-O1', '-g'])}:/bin/`];

const TIMED = 'fbt::sys_write:entry, profile-4999 { printf("%d %s\\n", timestamp, execname); }';
const BAD_LOAD = 'fbt::vm_fault:entry { trace(execname); } fbt::sys_write:entry /pid == $target/ { trace(*(int *)8); }';

for (const machine of [[], ['--cpus', '4', '--chaos']]) {
  const cpus = machine.length > 0 ? 4 : 1;

  eachGuest(t, `on ${cpus} CPUs, it breaks in a system call, and leaves no trace`, long, async (t, arch) => {
    const args = ['trace', '--arch', arch, ...machine, '-qn', TIMED, '-c', 'echo hello'];
    const { said, run } = await debug(t, args, [
      'break sys_write if length == 6',
      ['continue', /Breakpoint 1, sys_write \(fd=1, .*\n\d+\t/],
      ['print *(char (*)[6])buffer', /= "hello\\n"/],
      ['whatis length', /size_t/],
      ['x/i sys_write', TRAP[arch]],
      ['backtrace', /#1 .* syscall_dispatch .*#\d .* trap \(/s],
      'info threads',
      ['x/w &devices_start', /Cannot access memory/],
      'print $pc',
      'stepi',
      'stepi',
      'reverse-stepi',
      'reverse-stepi',
      'print $pc',
      'delete',
      ['continue', /exited normally/],
    ]);
    t.equal(said[6].match(/\(CPU \d: /g).length, cpus);
    t.match(said[6], /\* .*\(CPU \d: echo, pid \d+\) +sys_write/);
    t.equal(said[13].replace('$3', '$2'), said[8]);
    t.same(run, await dtlab(args));
  });

  const title = `on ${cpus} CPUs, it goes back from a panic to the load stub, and to the probed function`;
  eachGuest(t, title, cpus === 1 ? needsGdb : long, async (t, arch) => {
    const args = ['trace', '--arch', arch, ...machine, '--sabotage', 'fault-flag', '-qn', BAD_LOAD, '-c', 'echo hello'];
    const { run } = await debug(t, args, [
      ['continue', /guest panic: page fault in the kernel at address 0x8.*SIGABRT/s],
      ['backtrace', /page_fault .*<signal handler called>\n#\d .*dtrace_load32 [^\n]*\n$/s],
      ['monitor firing', /CPU \d is firing fbt:kernel:sys_write:entry/],
      ['monitor records', /fbt:kernel:vm_fault:entry +"echo"/],
      ['monitor probes write', /Enabled probes: 2\n.*sys_write:entry\nPatched sites: 2\n.* over .* sys_write\n$/],
      ['monitor processes', /CPU \d +echo/],
      'break dtrace_load32',
      ['reverse-continue', /Breakpoint 1, dtrace_load32/],
      ['reverse-stepi', /sys_write \(fd=1, /],
      ['x/i $pc', TRAP[arch]],
      ['monitor firing', /^(CPU \d is not in probe context\n)+$/],
      'delete',
      ['continue', /SIGABRT/],
      ['continue', /exited with code 03/],
    ]);
    t.same(run, await dtlab(args), 'nothing is printed twice');
  });

  eachGuest(t, `on ${cpus} CPUs, a watchpoint finds a store, forwards and backwards`, withCompiler, async (t, arch) => {
    const { run } = await debug(
      t,
      ['boot', ...ledger(arch), ...machine.slice(0, 2), '-c', 'ledger'],
      [
        'break scale',
        ['continue', /Breakpoint 1, scale \(factor=(factor@entry=)?2.5, count=(count@entry=)?4\)/],
        ['watch balance', /Hardware watchpoint 2/],
        ['reverse-continue', /Old value = -1\nNew value = 5050\n.*ruin \(\).*balance = -1;/s],
        ['backtrace', /#1 .* main \(\)/],
        ['reverse-continue', /Old value = 5050\nNew value = 4950\n.*deposit/s],
        ['continue', /Old value = 4950\nNew value = 5050/],
        'delete',
        ['continue', /exited normally/],
      ],
    );
    t.same(run, { status: 0, stdout: '-1 10\n', stderr: '' });
  });
}

eachGuest(t, 'it steps from a D load into the fault handler, and breakpoint() stops in it', long, async (t, arch) => {
  const script = 'syscall::write:entry /pid == $target/ { breakpoint(); trace(*(int *)8); }';
  const args = ['trace', '--arch', arch, '-wqn', script, '-c', 'echo hello'];
  const { said, run } = await debug(t, args, [
    ['continue', /breakpoint action at probe syscall::write:entry.*SIGTRAP/s],
    ['monitor firing', /firing syscall::write:entry/],
    'tbreak dtrace_load32',
    ['continue', /dtrace_load32/],
    ...Array(4).fill('stepi'),
    ['reverse-continue', /breakpoint action/],
    ['reverse-continue', /No more reverse-execution history/],
    ['print $pc', /<start>/],
  ]);
  t.match(said.slice(4, 8).join(''), /vector_stubs|data_miss/);
  t.match(run, { status: 0, stdout: /^hello\n/, stderr: /^dtrace: error on .*invalid address \(0x8\)[^\n]*\n$/ });
});

eachGuest(t, 'a write from gdb takes effect, and there is no going back across it', withCompiler, async (t, arch) => {
  const { run } = await debug(
    t,
    ['boot', ...ledger(arch), '-c', 'ledger'],
    [
      'break scale',
      'continue',
      ['set var count = 6', /^$/],
      ['set var balance = 7', /^$/],
      'stepi',
      'stepi',
      'reverse-stepi',
      ['print balance', /= 7/],
      ['set var balance = 8', /Cannot access memory/],
      'delete',
      ['reverse-continue', /cannot go back across.*No more reverse-execution history.*scale/s],
      ['continue', /exited normally/],
    ],
  );
  t.equal(run.stdout, '7 15\n');
});

eachGuest(t, 'the past has the input that the present had, and writes no file', long, async (t, arch) => {
  const output = join(scratchFolder(t), 'output');
  const script = 'syscall::read:return /execname == "cat"/ { printf("%d\\n", arg0); }';
  const { run } = await debug(
    t,
    ['trace', '--arch', arch, '-o', output, '-qn', script, '-c', 'cat'],
    [
      'break sys_exit_group',
      'continue',
      'break sys_write',
      ['reverse-continue', /Breakpoint 2/],
      ['print *(char (*)[5])buffer', /"typed"/],
    ],
    { input: 'typed' },
  );
  t.same([run.stdout, readFileSync(output, 'utf8').trim()], ['typed', '5\n0']);
});

eachGuest(t, 'Ctrl-C stops a guest that would run for ever, and kill ends it', long, async (t, arch) => {
  const args = ['boot', '--arch', arch, '-c', 'sh -c "echo running; while true; do :; done"'];
  const { script, child, ended } = await waitForGdb(t, args, { where: '0' });
  const interrupt = (gdb) => child.stdout.once('data', () => gdb.kill('SIGINT'));
  const said = await runGdb(script, ['continue', 'monitor processes', 'kill'], interrupt);
  t.match(said, [/received signal SIGINT/, / sh\n/, /killed/]);
  t.equal((await ended).stdout, 'running\n');
});

eachGuest(t, "a released image's kernel has symbols, if no types", long, async (t, arch) => {
  const image = join(ROOT, `test/images/released/format-1-${arch}.tar.gz`);
  const { run } = await debug(
    t,
    ['boot', '--image', image, '-c', 'echo hello'],
    ['break sys_write', ['continue', /in sys_write/], 'break vm_fault', ['reverse-continue', /in vm_fault/]],
  );
  t.same(run, { status: 0, stdout: 'hello\n', stderr: '' });
});

const needsWasm = () => ({ skip: long().skip || (!findWasm() && 'needs unicorn.js') });

eachGuest(t, 'both engines stop in the same places', needsWasm, async (t, arch) => {
  const steps = ['break sys_write', 'continue', 'stepi 3', 'reverse-stepi', 'info registers'];
  const on = (engine) => debug(t, ['boot', '--arch', arch, '--engine', engine, '-c', 'echo hello'], steps);
  const native = await on('native');
  t.match(native.said[1], /Breakpoint 1, sys_write/);
  t.same(await on('wasm'), native);
});
