// ustack() against gdb's backtraces of the same program under QEMU.

import { execFileSync, spawn } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { Elf } from '../../dist/images/elf/elf.js';
import { compile, lacks, qemuFor } from '../support/compile.js';
import { eachGuest, LONG_TESTS, ROOT, scratchFolder } from '../support/guests.js';
import { bootWith, TRACED_SOURCES, traceCommand } from '../support/programs.js';

t.setTimeout(600_000);

const LEVELS = LONG_TESTS ? ['-O0', '-Og', '-O1', '-O2', '-O3', '-Os'] : ['-O2'];
const needsTools = (arch) => ({ skip: lacks(`${arch}-linux-gnu-g++`, qemuFor(arch), 'gdb-multiarch') });
const build = (arch, level) =>
  compile(arch, join(TRACED_SOURCES, 'frames.cc'), [level, '-fasynchronous-unwind-tables', '-lstdc++']);

async function backtraces(t, arch, program, { symbols }) {
  const socket = join(scratchFolder(t), 'gdb');
  const qemu = spawn(qemuFor(arch), ['-g', socket, program], { stdio: 'ignore' });
  t.teardown(() => qemu.kill('SIGKILL'));
  while (!existsSync(socket) && qemu.exitCode === null) await sleep(10);
  const stepped = symbols.functions().filter(({ name }) => name.startsWith('step_'));
  const commands = [
    `set $functions = "${stepped.map(({ address, size }) => `${address}:${size}`)}"`,
    `target remote ${socket}`,
    `source ${join(ROOT, 'test/providers/backtraces.py')}`,
  ];
  const output = execFileSync('gdb-multiarch', ['-batch', '-nx', ...commands.flatMap((c) => ['-ex', c]), program], {
    encoding: 'utf8',
    stdio: 'pipe',
    timeout: 200_000,
  });
  return [...output.matchAll(/^stack (.*)/gm)].map(([, line]) => line.split(' ').map(Number));
}

/** gdb shows return addresses. dtlab shows the call on SPARC, and on x86-64 its last byte if the function ends there. */
function asDtlabShows(arch, { symbols }, stack) {
  const isSignalReturn = (pc) => /restore_rt|sigreturn/.test(symbols.byAddress(pc)?.name);
  return stack.map((pc, depth) => {
    if (depth === 0 || isSignalReturn(pc) || isSignalReturn(stack[depth - 1])) return pc;
    if (arch === 'sparc64') return pc - 8;
    return symbols.byAddress(pc) === symbols.byAddress(pc - 1) ? pc : pc - 1;
  });
}

/** Two places where gdb is wrong on SPARC, as the steps on either side of them show. */
function mendSparc(elf, stacks) {
  const followsReturn = (pc) => (Buffer.from(elf.bytesAt(pc - 4, 4)).readUInt32BE() & 0xc1f80000) >>> 0 === 0x81c80000;
  return stacks.map((stack, at) => {
    // It leaves out the caller in the delay slot of `return`,
    const mended = followsReturn(stack[0]) ? [stack[0], ...stacks[at - 1].slice(1)] : stack;
    // and cannot go on from the code that a signal interrupted.
    const stub = mended.findIndex((pc) => /sigreturn/.test(elf.symbols.byAddress(pc)?.name));
    return stub < 0 ? mended : mended.slice(0, stub + 2);
  });
}

async function ustacks(lab, command) {
  const script = 'pid$target::step_*: /probename != "entry" && probename != "return"/ { ustack(); }';
  const { values, problems } = await traceCommand(lab, script, command, { noresolve: true });
  if (problems.length > 0) throw new Error(problems[0]);
  return values.map((frames) => frames.map(Number));
}

for (const level of LEVELS) {
  eachGuest(t, `every instruction at ${level}`, needsTools, async (t, arch) => {
    const program = build(arch, level);
    const bytes = readFileSync(program);
    const elf = new Elf(bytes);
    const show = (stack) => stack.map((pc) => `${elf.symbols.byAddress(pc)?.name}@${pc.toString(16)}`).join(' ');
    const raw = await backtraces(t, arch, program, elf);
    const byGdb = (arch === 'sparc64' ? mendSparc(elf, raw) : raw).map((stack) => show(asDtlabShows(arch, elf, stack)));
    t.ok(byGdb.length > 100, `gdb stopped ${byGdb.length} times`);

    // With the section renamed, the program still has its tables, and the tracer does not.
    const blind = join(scratchFolder(t), 'blind');
    const renamed = Buffer.from(bytes);
    renamed.write('.no_frame', renamed.lastIndexOf('.eh_frame\0'));
    writeFileSync(blind, renamed, { mode: 0o755 });
    const lab = await bootWith(t, arch, [program, blind]);

    // gdb is lost for one instruction of a realigned frame's epilogue, where gcc's rule for %rbp is out of date.
    const ours = (await ustacks(lab, 'frames')).map(show);
    const isCutShort = (stack, at) => !/ _start@\w+$/.test(stack) && ours[at].startsWith(stack);
    const cutShort = byGdb.filter((stack, at) => isCutShort(stack, at) && !stack.includes('sigreturn'));
    t.ok(cutShort.length <= 1, `gdb reaches _start in all but ${cutShort.length}`);
    t.same(
      ours.filter((stack) => !/ main[.@].* _start@\w+$/.test(stack)),
      [],
      'dtlab always does',
    );
    t.equal(ours.length, byGdb.length);
    t.same(
      byGdb.flatMap((stack, at) => (stack === ours[at] || isCutShort(stack, at) ? [] : [[stack, ours[at]]])),
      [],
      'and they agree on every frame',
    );

    const guessed = (await ustacks(lab, 'blind')).map(show);
    t.same(
      ours.flatMap((stack, at) => (stack.startsWith(guessed[at]) ? [] : [[stack, guessed[at]]])),
      [],
      'without call frame information a stack may be short, but has no other frame',
    );
    // Only x86-64 code that keeps no frame pointer gives nothing to go by.
    const reaching = guessed.filter((stack) => stack.includes(' main@')).length;
    if (arch === 'sparc64' || level === '-O0') t.ok(reaching > 0.75 * ours.length, `${reaching} reach main`);
  });
}

eachGuest(t, 'a call that ends its function is made by that function', needsTools, async (t, arch) => {
  const lab = await bootWith(t, arch, [build(arch, '-O0')]);
  const { values } = await traceCommand(lab, 'pid$target::step_never_returns:entry { ufunc(ucaller); }', 'frames');
  t.same(values, ['frames`step_ends_in_call']);
});
