// What -g adds: typed arguments, a program's types and source lines. And the names of C++.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { compile, lacks } from '../support/compile.js';
import { eachGuest, LONG, onEachGuest, ROOT, traceAll } from '../support/guests.js';
import { MODULE_SOURCES } from '../support/modules.js';
import { bootWith, needsCompiler, printedBy, traceCommand } from '../support/programs.js';

const TYPED = join(MODULE_SOURCES, 'typed.c');
const linesOf = (path) => readFileSync(path, 'utf8').split('\n');

eachGuest(t, 'a C program', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [compile(arch, TYPED, ['-O2', '-g', '-dynamic'])]);
  const trace = (script, options) => traceCommand(lab, script, 'typed', options);
  const printed = async (script) => printedBy(await trace(script));

  t.test('members are read through args[], with no copyin', async (t) => {
    const script = `
      pid$target::second:entry { self->list = args[0]; }
      pid$target::second:entry { printf("%d %d %s %s ", args[0]->id, args[0]->flag, args[0]->tag, stringof(args[0]->name)); }
      pid$target::second:return { printf("%s %d", stringof(args[1]->name), self->list->next == args[1]); }`;
    t.equal(await printed(script), '-1 5 ay first last 1');
  });

  t.test('a float, or a hidden pointer to the result, does not displace the other arguments', async (t) => {
    const script =
      'pid$target::second:entry { printf("%d %d ", args[2], args[3]); } pid$target::make:entry { printf("%d", args[0]); }';
    t.match(await printed(script), /^(5 -3 9|95 -3 )$/);
    await t.rejects(trace('pid$target::second:entry { trace(args[1]); }'), { hint: /floating-point register/ });
  });

  t.test('a bad pointer is an error of the clause', async (t) => {
    const { problems, ending } = await trace('pid$target::second:entry { trace(args[0]->next->next->id); }');
    t.match([problems, ending], [[/invalid address \(0x0\)/], 'has exited']);
  });

  t.test("pid`type names the program's types", async (t) => {
    const script = `pid$target::second:entry {
      this->copy = (pid\`node_t *)copyin(arg0, sizeof (struct pid\`node));
      printf("%d %d %d", this->copy->next->id, ((userland pid\`a.out\`node_t *)arg0)->id, sizeof (struct pid\`large));
    }`;
    t.equal(await printed(script), '2 -1 64');
    await t.rejects(trace('BEGIN { trace(sizeof (pid`typed`nothing_t)); }'), { hint: /has no type nothing_t/ });
    await t.rejects(traceAll(lab, 'BEGIN { trace(sizeof (pid`node_t)); }'), { hint: /process of -c or -p/ });
  });

  t.test("another user's process keeps its types to itself", async (t) => {
    const asStudent = (...argv) => lab.run(['su', 'student', '-c', '"$@"', 'sh', 'dtrace', '-qn', ...argv]);
    const sizeIn = (pid) => `BEGIN { trace(sizeof (struct pid${pid}\`large)); exit(0); }`;
    const held = await lab.trace('BEGIN { }', { command: 'typed' });
    t.match(await lab.dtrace(['-qn', sizeIn(held.target)]), { status: 0, stdout: /^64\s*$/ });
    t.match(await asStudent(sizeIn(held.target)), { status: 1, stderr: /is not one of this user's/ });
    t.match(await asStudent(sizeIn(''), '-c', 'typed'), { status: 0, stdout: /64/ });
    await held.collect();
  });

  t.test('-l -v lists them', async (t) => {
    const { stdout } = await lab.dtrace(['-lv', '-n', 'pid$target::second:entry', '-c', 'typed']);
    t.match(stdout, /args\[0\]: node_t \*\s+args\[1\]: double\s+args\[2\]: enum colour/);
  });

  t.test('stacklines gives a caller the line of its call', async (t) => {
    const { values } = await trace('pid$target::make:entry { ustack(2); }', { stacklines: true });
    const line = linesOf(TYPED).findIndex((text) => text.endsWith('The line of the call.')) + 1;
    t.match(values[0], [/^typed`make typed\.c:\d+$/, new RegExp(`^typed\`main\\+0x\\w+ typed\\.c:${line}$`)]);
  });
});

onEachGuest(t, "stacklines gives the kernel's lines", async (t, lab) => {
  const script = 'fbt::elf_load:entry { stack(1); }';
  const { values } = await traceCommand(lab, script, 'sh -c "true; /bin/true"', { stacklines: true });
  const [, line] = /^\w+`\w+\+0x\w+ exec\.c:(\d+)$/.exec(values[0][0]);
  t.match(linesOf(join(ROOT, 'kernel/proc/exec.c'))[line - 1], 'elf_load(');
});

eachGuest(
  t,
  'a C++ program',
  (arch) => ({ skip: LONG.skip || lacks(`${arch}-linux-gnu-g++`) }),
  async (t, arch) => {
    const lab = await bootWith(t, arch, [compile(arch, join(MODULE_SOURCES, 'shapes.cc'), ['-O2', '-g', '-dynamic'])]);
    const trace = (script, options) => traceCommand(lab, script, 'shapes', options);
    const functions = async (name, options) =>
      printedBy(await trace(`pid$target:a.out:${name}:entry { printf("%s;", probefunc); }`, options));

    t.test('a description may use the symbol, or the name as it was written', async (t) => {
      t.equal(await functions('_ZN3geo5twiceEi'), '_ZN3geo5twiceEi;');
      t.equal(await functions('_ZN3geo5twiceEi', { demangle: true }), 'geo::twice(int);');
      t.equal(await functions('geo\\:\\:twice'), 'geo::twice(int);geo::twice(long);');
      t.equal(await functions('geo\\:\\:twice\\(long\\)'), 'geo::twice(long);');
      t.equal(await functions('geo??larger'), 'geo::larger<int>(int, int);');
      t.equal(await functions('geo\\:\\:Square\\:\\:area'), 'geo::Square::area(int const&) const;');
    });

    t.test('stacks are demangled on request', async (t) => {
      const script = 'pid$target::_ZN3geo5twiceEl:entry { ustack(1); }';
      t.same((await trace(script, { demangle: true })).values, [['shapes`geo::twice(long)']]);
      t.same((await trace(script)).values, [['shapes`_ZN3geo5twiceEl']]);
    });

    t.test('this is args[0], with the members of its bases, and a reference is a pointer', async (t) => {
      const script =
        'pid$target:a.out:*area*:entry { printf("%d %d %d %d", args[0]->sides, args[0]->side, *args[1], sizeof (pid`Square)); }';
      t.equal(printedBy(await trace(script)), '4 5 3 16');
    });

    t.test('an error that :: or $ causes says how to write the name', async (t) => {
      await t.rejects(functions('geo::twice'), { hint: /geo\\:\\:twice/ });
      await t.rejects(functions('_ZN$LT$a$GT$'), { hint: /_ZN\\\$LT\\\$a\\\$GT\\\$/ });
      await t.rejects(functions('_ZN\\$LT\\$a'), /does not match any probes/);
    });
  },
);
