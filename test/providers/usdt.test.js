import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import t from 'tap';
import { dtlab, eachGuest, scratchFolder } from '../support/guests.js';
import { bootWith, needsCompiler, printedBy, SDT_HEADERS, traceCommand, tracedProgram } from '../support/programs.js';

const needsHeader = (arch) => (SDT_HEADERS ? needsCompiler(arch) : { skip: 'needs <sys/sdt.h>' });
const build = (arch, level) => tracedProgram(arch, 'usdt', [level, '-idirafter', SDT_HEADERS]);

const ORDERS = `
  shop$target:::order-placed
  { printf("%s: %s %d %d %d %d", probefunc, copyinstr(arg0), arg1, args[2], args[3], arg4); }`;
const semaphores = (parent, child) =>
  `shop_audit_semaphore -> ${parent}\nshop_audit_semaphore -> ${child}\nchild: exit 0\n`;

for (const level of ['-O0', '-O2']) {
  eachGuest(t, `arguments in registers, memory and constants, at ${level}`, needsHeader, async (t, arch) => {
    const result = await traceCommand(await bootWith(t, arch, [build(arch, level)]), ORDERS, 'usdt');
    t.same(result.problems, []);
    t.equal(printedBy(result), `place: tea ${2 ** 40} -3 -7 99`);
    t.equal(result.stdout, semaphores(0, 0));
  });
}

eachGuest(t, 'static probes', needsHeader, async (t, arch) => {
  const stripped = join(scratchFolder(t), 'bare');
  execFileSync(`${arch}-linux-gnu-strip`, ['-o', stripped, build(arch, '-O2')]);
  const lab = await bootWith(t, arch, [build(arch, '-O2'), stripped]);

  t.test('is-enabled is true in the traced process alone', async (t) => {
    const result = await traceCommand(lab, 'shop$target:::audit { printf("%d", arg0); }', 'usdt');
    t.equal(printedBy(result), '1');
    t.equal(result.stdout, semaphores(1, 0));
  });

  t.test('is-enabled is false again once the probe is disabled', async (t) => {
    const script = 'shop$target:::audit { printf("audit"); }';
    const held = await lab.trace('shop$target:::open { stop(); exit(0); }', {
      command: 'usdt',
      options: { destructive: true },
    });
    const other = await lab.trace(script, { pid: held.target });
    await lab.system.init.kill(held.target, lab.system.guest.layout.constant('SIGCONT'));
    await lab.sleep(0.05);
    await other.close();
    const { stdout } = await lab.run(['sh', '-c', `kill -CONT ${held.target}; sleep 1`]);
    t.equal(stdout, semaphores(0, 0));
    await held.close();
  });

  t.test('they share an instruction with a pid probe', async (t) => {
    const script = `pid$target::place: { @ = count(); } ${ORDERS}`;
    t.match(printedBy(await traceCommand(lab, script, 'usdt')), /^place: tea/);
  });

  t.test('they need no symbols', async (t) => {
    t.equal(printedBy(await traceCommand(lab, 'shop$target:a.out::open { printf("open"); }', 'bare')), 'open');
  });

  t.test('a pattern covers processes that start later, and their children', async (t) => {
    const script = 'shop*:::order-placed { printf("%s ", copyinstr(arg0)); }';
    t.equal(
      printedBy(await traceCommand(lab, script, ['sh', '-c', 'usdt; usdt'], { zdefs: true })),
      'tea jam tea jam ',
    );
  });
});

eachGuest(t, 'awkward operands', needsHeader, async (t, arch) => {
  const flags = ['-O2', '-fno-pie', '-no-pie', '-idirafter', SDT_HEADERS, '-DNAMESAKE', '-c'];
  const namesake = tracedProgram(arch, 'operands', flags);
  const lab = await bootWith(t, arch, [tracedProgram(arch, 'operands', [...flags.slice(0, -2), namesake])]);
  const run = (script, options) => traceCommand(lab, script, 'operands', options);
  const notices = ({ events }) => events.flatMap(({ type, message }) => (type === 'notice' ? message : []));

  const values = await run('t$target:::thread, t$target:::packed, t$target:::own { printf("%d ", arg0); }');
  t.equal(printedBy(values), `5 ${0x01020304} 22 `, "thread-local, misaligned, and the static of the probe's own file");

  const hard = await run('t$target:::hard { trace(arg0); } t$target:::hard { printf("%d", arg1); }');
  t.equal(printedBy(hard), '777', 'an unreadable operand leaves the others alone');
  t.match(hard.problems, Array(3).fill(/illegal operation/), 'and is an error');
  t.match(notices(hard), [/arg0 of t\d+:operands:large:hard .* 24 bytes/, /no symbol gone/, /level is ambiguous/]);

  t.equal(printedBy(await run('t*:::step { printf("%d", arg0); }')), '123', 'a pattern covers the child of a vfork');
});

eachGuest(t, 'a pattern says what it skips, even under -q', needsHeader, async (t, arch) => {
  const program = tracedProgram(arch, 'operands', ['-O2', '-idirafter', SDT_HEADERS, '-DMISPLACED']);
  const { stderr } = await dtlab(['trace', '--arch', arch, '-c', program, '-qn', 't$target::: { }']);
  t.match(stderr, /^dtrace: t\d+::: skips 1 withheld probe: -l -v says why\n$/);
});
