// What the pid provider reports. pid-safety.test.js checks that the traced program cannot tell.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import t from 'tap';
import { compile, lacks } from '../support/compile.js';
import { countsOf, eachGuest, scratchFolder, traceAll } from '../support/guests.js';
import {
  bootWith,
  needsCompiler,
  printedBy,
  stacksOf,
  TRACED_SOURCES,
  traceCommand,
  tracedProgram,
} from '../support/programs.js';

eachGuest(t, 'functions', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [tracedProgram(arch, 'functions')]);
  const trace = (script) => traceCommand(lab, script, 'functions');

  t.test('fib(15) makes 1,973 calls and as many returns', async (t) => {
    const script = `
      pid$target:a.out:fib:entry, pid$target::fib:return { @[probename] = count(); }
      pid$target:functions:fib:return { @most = max(arg1); }`;
    const { aggregations, stdout } = await trace(script);
    t.same(countsOf(aggregations['']), { entry: 1973, return: 1973 });
    t.equal(aggregations.most.rows[0].value, 610n);
    t.match(stdout, /^610\n/);
  });

  t.test('arguments beyond the registers come from the stack', async (t) => {
    const script = `
      pid$target::nine:entry { printf("%d %d %d %d %d ", arg0, arg5, arg6, arg7, arg8); }
      pid$target::nine:return { printf("%d", arg1); }`;
    t.equal(printedBy(await trace(script)), '1 6 7 8 -9 27');
  });

  t.test('a tail call returns first, and a jump table is no return', async (t) => {
    const script = `
      pid$target::tail:entry, pid$target::tail:return, pid$target::leaf:entry
      { printf("%s:%s ", probefunc, probename); }
      pid$target::choose:return { printf("%d ", arg1); }`;
    t.equal(
      printedBy(await trace(script)),
      'tail:entry tail:return leaf:entry 11 70 15 80 leaf:entry 29 9 0 leaf:entry ',
    );
  });

  t.test("a return's arg0 is the offset of an instruction that has just been reached", async (t) => {
    const { records } = await trace('pid$target::choose: { trace(arg0); }');
    const returns = records.flatMap(({ probe, items }, i) =>
      probe.name === 'return' ? [[items[0].value.toString(16), records.slice(i - 2, i)]] : [],
    );
    t.equal(returns.length, 7);
    for (const [offset, before] of returns) t.ok(before.some(({ probe }) => probe.name === offset));
  });

  t.test('ustack() has every caller at entry, at each instruction and at return', async (t) => {
    const script = `
      pid$target::outer:entry { self->on = 1; }
      pid$target::inner:, pid$target::leaf: /self->on/ { ustack(4); }`;
    const result = await trace(script);
    const stacks = new Set(stacksOf(result).map((frames) => frames.join(' ')));
    t.same([...stacks], ['inner outer main __libc_start_call_main', 'leaf inner outer main']);
  });

  t.test('a pattern finds a function once, under its public name', async (t) => {
    const { aggregations } = await trace(
      'pid$target::*printf:entry /probefunc != "vfprintf"/ { @[probefunc] = count(); }',
    );
    t.equal(countsOf(aggregations['']).printf, 4);
    t.same(countsOf((await trace('pid$target::_IO_printf:entry { @[probefunc] = count(); }')).aggregations['']), {
      _IO_printf: 4,
    });
  });

  t.test('-l -v says why a probe is withheld', async (t) => {
    const list = async (description) => {
      const { stdout, stderr } = await lab.dtrace(['-l', '-v', '-n', description, '-c', 'functions']);
      return stdout + stderr;
    };
    t.match(await list('pid$target::leaf:1'), /no instruction starts there; the one before is at 0/);
    t.match(await list('pid$target::leaf:400'), /the function ends at offset/);
    t.match(await list('pid$target::_exit:return'), /never returns/);
    const indirect = { x86_64: 'strlen', sparc64: '__cpu_relax' }[arch];
    t.match(await list(`pid$target::${indirect}*:return`), /only chooses an implementation/);
    t.notMatch(await list(`pid$target::${indirect}:entry`), /Withheld|failed/, 'its own name means the one chosen');
  });

  t.test('a request that cannot be met says why', async (t) => {
    await t.rejects(lab.trace('pid9999:::entry { }'), /process 9999: no such process/);
    await t.rejects(trace('pid$target:libc.so.6::entry { }'), /statically linked/);
  });
});

t.test('x86_64: C++ exceptions pass through probes, and a handler returns', { skip: lacks('g++') }, async (t) => {
  const program = compile('x86_64', join(TRACED_SOURCES, 'exceptions.cc'), ['-O2', '-lstdc++']);
  const script = `
    pid$target::main:, pid$target::guarded*:, pid$target::risky*:, pid$target::_Unwind_R*: { }
    pid$target::guarded:return, pid$target::risky:return { printf("%s=%d ", probefunc, (int)arg1); }`;
  const result = await traceCommand(await bootWith(t, 'x86_64', [program]), script, 'exceptions');
  t.equal(printedBy(result), 'risky=2 guarded=3 guarded=-7 ');
  t.equal(result.stdout, '3 -7\n');
});

eachGuest(t, 'a stripped program is said to be stripped', needsCompiler, async (t, arch) => {
  const stripped = join(scratchFolder(t), 'bare');
  execFileSync(`${arch}-linux-gnu-strip`, ['-o', stripped, tracedProgram(arch, 'functions')]);
  const lab = await bootWith(t, arch, [stripped]);
  await t.rejects(traceAll(lab, 'pid$target::main:entry { }', { command: 'bare' }), /\/bin\/bare, which is stripped/);
});

t.test('x86_64: a position-independent program is traced where it was loaded', needsCompiler('x86_64'), async (t) => {
  const lab = await bootWith(t, 'x86_64', [tracedProgram('x86_64', 'functions', ['-O2', '-dynamic', '-static-pie'])]);
  const script = 'pid$target::choose:, pid$target::*vfprintf*:, pid$target::main: { @[probename] = count(); }';
  const { aggregations, stdout } = await traceCommand(lab, script, 'functions');
  t.equal(stdout, '610\n27\n15\n214 301\n');
  t.match(countsOf(aggregations['']), { entry: 12, return: 12 });
});

eachGuest(t, 'a process that cannot be patched is reported, and runs on', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [tracedProgram(arch, 'crowded')]);
  const crowded = await lab.spawn('crowded');
  await lab.sleep(0.05);
  const { events, records } = await traceAll(lab, 'pid$target::nap:entry { trace(1); }', { pid: crowded.pid });
  const warnings = events.filter(({ message }) => message?.startsWith(`no probe in pid ${crowded.pid} will fire`));
  t.same([warnings.length, records.length, await crowded.wait()], [1, 0, 0]);
});

eachGuest(t, 'ustack() goes on through a signal frame, to the interrupted code', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [tracedProgram(arch, 'handler')]);
  const script = 'pid$target::handler:entry { ustack(5); } pid$target::_exit:entry { ustack(6); }';
  const restorer = arch === 'x86_64' ? '__restore_rt' : '__rt_sigreturn_stub';
  const inHandler = ['handler', restorer, 'leaf', 'outer', 'main'];
  t.same(stacksOf(await traceCommand(lab, script, 'handler')), [inHandler, ['_exit', ...inHandler]]);
});

eachGuest(t, 'a function that another jumps into returns only from its own calls', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [tracedProgram(arch, 'intruder')]);
  const script = 'pid$target::shared_*:entry, pid$target::shared_*:return { @[probefunc, probename] = count(); }';
  const { aggregations } = await traceCommand(lab, script, 'intruder');
  t.same(countsOf(aggregations['']), {
    'shared_head entry': 1,
    'shared_head return': 1,
    'shared_tail entry': 1,
    'shared_tail return': 1,
  });
});
