// What only the SPARC port has: windows, trap levels, the software-loaded TLB. The programs are in sparc/.
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { Register, STACK_BIAS } from '../../../dist/emulator/sparc/cpu.js';
import { Trap } from '../../../dist/emulator/sparc/traps.js';
import { ENGINES } from '../../emulator/engines.js';
import { compile, compilerFor, lacks } from '../../support/compile.js';
import { bootGuest, traceAll } from '../../support/guests.js';

const arch = 'sparc64';
const skip = lacks(compilerFor(arch));

const build = (name) =>
  compile(arch, fileURLToPath(new URL(`${name}.c`, import.meta.url)), ['-O2', '-w', '-mcpu=ultrasparc']);

/** Runs a program that checks itself, and returns its output and the guest time that it took. */
async function runChecks(t, command, options) {
  const name = command.split(' ')[0];
  const lab = await bootGuest(t, { arch, add: [`${build(name)}:/bin/${name}`], ...options });
  const { stdout, status } = await lab.run(command);
  const lines = stdout.trimEnd().split('\n');
  t.same([lines.pop(), status], ['done', 0], `${name} runs to its end`);
  for (const line of lines) t.match(line, /^ok /, line.replace(/^ok /, ''));
  return { stdout, time: lab.now };
}

const COMMANDS = ['windows', 'bad_stack', 'traps', 'calls', 'floating_point', 'large_pages', 'random_code 40'];
const wasm = ENGINES.find(({ name }) => name === 'wasm');

for (const command of COMMANDS) {
  t.test(command, { skip }, async (t) => {
    const native = await runChecks(t, command, { engine: 'native' });
    t.test('on unicorn.js, to the nanosecond', { skip: wasm.skip }, async (t) => {
      t.same(await runChecks(t, command, { engine: 'wasm' }), native);
    });
  });
}

t.test('contexts', { skip }, (t) => runChecks(t, 'contexts'));

// A TLB entry seldom outlives 8,191 new contexts, so here the count is moved to the end of a later generation. Then
// the two processes ask for contexts again, in either order, while the TLB still holds their entries.
t.test('a context that is given out again brings no entries with it', { skip }, async (t) => {
  const NCONTEXTS = 8192;
  const lab = await bootGuest(t, { arch, guestTimeout: 2, add: [`${build('neighbours')}:/bin/neighbours`] });
  const { machine, memory, layout } = lab.system.guest;
  const lastContext = layout.address('trap_cpus') + layout.offset('trap_cpu', 'last_context');
  const generation = () => Math.floor(memory.long(lastContext) / NCONTEXTS);
  let traps = 0;
  machine.observe({
    trap(_trap, cpu) {
      if (cpu.userMode && ++traps % 37 === 0) memory.setLong(lastContext, (generation() + 2) * NCONTEXTS - 1);
    },
  });
  t.equal((await lab.run('neighbours')).status, 0);
  t.ok(generation() > 100, 'the count wrapped many times');
});

/** The traps that the processor takes in probe context, which it tells by the level to which the tracer raises PIL. */
function watchProbeContext(lab) {
  const traps = [];
  lab.system.guest.machine.observe({
    trap(trap, cpu) {
      const level = cpu.maskInterrupts();
      cpu.restoreInterrupts(level);
      if (level === 15) traps.push(trap);
    },
  });
  return traps;
}

t.test('a bad load costs one TLB miss and no window trap, however deep the kernel is', async (t) => {
  const lab = await bootGuest(t, { arch });
  const traps = watchProbeContext(lab);
  const { errors } = await traceAll(lab, 'fbt::spin_lock:entry /pid == $target/ { trace(*(int *)8); }', {
    command: 'true',
  });
  t.ok(errors.length > 10);
  t.same(traps, Array(errors.length).fill(Trap.DATA_MISS));
});

t.test('a good load that misses is refilled once, and then the host can answer it', async (t) => {
  const lab = await bootGuest(t, { arch });
  const traps = watchProbeContext(lab);
  const beyondLockedEntries = '*(long *)0xffffffff87000000';
  const script = `BEGIN { trace(${beyondLockedEntries}); trace(${beyondLockedEntries} + 1); exit(0); }`;
  const { values, errors } = await traceAll(lab, script);
  t.same([values.slice(0, 2).map(Number), errors, traps], [[0, 1], [], [Trap.DATA_MISS]]);
});

t.test('who answers a load changes no timestamp, while D and a program fight over the TLB', { skip }, async (t) => {
  // Each firing reads one page that is nearly always in the TLB, and one of 70 that nearly never is.
  const script = `pid$target:a.out:sweep:entry {
    trace(*(long *)copyin(uregs[R_SP] + 2047, 8) & 0);
    trace(*(long *)(0xffffffff87000000 + n++ % 70 * 8192) + timestamp);
  }`;
  const run = async (loads) => {
    const lab = await bootGuest(t, { arch, loads, add: [`${build('large_pages')}:/bin/large_pages`] });
    const { values, errors } = await traceAll(lab, script, { command: 'large_pages' });
    t.same(errors, []);
    return values.map(String);
  };
  const byHost = await run('host');
  t.ok(byHost.length > 100);
  t.same(await run('guest'), byHost);
});

t.test('a fill through a wild kernel %fp is a panic that names the address, not RED state', async (t) => {
  const lab = await bootGuest(t, { arch });
  const { machine } = lab.system.guest;
  machine.observe({
    trap(trap, cpu) {
      if (trap !== Trap.FILL) return;
      cpu.setAddress(Register.FP, 0x4000 - STACK_BIAS);
      machine.observe(undefined);
    },
  });
  await t.rejects(lab.run('true'), /page fault in the kernel at address 0x4000/);
});
