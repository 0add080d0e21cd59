// What a student's machine gives the page, with no server or browser in between.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { csvText } from '../../dist/classroom/csv.js';
import { atWorkbench, BEGINNERS_MISTAKES, eventually, long } from '../support/classroom.js';
import { CLI, eachGuest, ROOT, scratchFolder } from '../support/guests.js';

const lineOf = ({ file, line }) => readFileSync(join(ROOT, file), 'utf8').split('\n')[line - 1];

function upload(visitor, name, bytes) {
  return visitor.ask({
    about: 'upload',
    name,
    size: bytes.length,
    offset: 0,
    data: Buffer.from(bytes).toString('base64'),
  });
}

eachGuest(t, 'probes, frames and steps lead to their C, and arguments have names and members', async (t, arch) => {
  const visitor = await atWorkbench(t, { arch });
  const probes = await visitor.ask({ about: 'probes' });
  const argumentsOf = (name) => probes.find((probe) => probe.name === name).arguments;
  t.match(argumentsOf('fbt:kernel:vm_fault:entry')[1], { variable: 'args[1]', name: 'address' });
  t.match(argumentsOf('syscall::write:entry')[0], { variable: 'arg0', type: 'int', name: /^fd|descriptor/ });
  const members = (description, expression) => visitor.ask({ about: 'members', description, expression, command: '' });
  t.match(
    (await members('io:::start', '*args[0]')).find(({ name }) => name === 'b_bcount'),
    { type: /size_t|int|long/ },
  );
  t.same(await members('BEGIN', 'pid'), []);
  t.match(await members('BEGIN', '*args[0]'), { error: /args/ });

  t.match(
    lineOf(await visitor.ask({ about: 'place', place: probes.find(({ name }) => name.endsWith(':zfod')).name })),
    'zfod',
  );
  const job = {
    script:
      'fbt::sys_write:entry /pid == $target/ { stack(); trace(*(int *)8); } fbt::sys_write:entry /pid == $target/ { stack(); }',
  };
  const { output, story } = await visitor.run({ ...job, command: 'echo', fresh: true });
  const place = await visitor.ask({ about: 'place', place: output.match(/kernel`\S+/g)[1] });
  t.match(lineOf(place), 'syscall_dispatch(', 'a frame is the call, not what comes after it');
  t.equal(await visitor.ask({ about: 'file', file: place.file }), readFileSync(join(ROOT, place.file), 'utf8'));
  const { at } = story.steps.find(({ text }) => /tests the no-fault flag/.test(text));
  t.match(lineOf(story.listings[at.listing].lines[at.line].source), /DTRACE_NOFAULT/);

  const inFib = await visitor.run({ script: 'pid$target::fib:entry /arg0 == 1/ { ustack(2); }', command: 'fib 2' });
  const caller = await visitor.ask({ about: 'place', place: inFib.output.match(/fib`\S+/g)[1] });
  t.match([caller.file, lineOf(caller)], ['images/user/bin/fib.c', /fib\(n - 1\)/], 'so do those of a bundled program');
  t.equal(await visitor.ask({ about: 'file', file: caller.file }), readFileSync(join(ROOT, caller.file), 'utf8'));
  t.equal(inFib.story.listings[0].lines[0].source.file, caller.file);
  t.same(await visitor.ask({ about: 'probes' }), probes, "a process's probes are not listed with the kernel's");
  visitor.send({ type: 'keys', text: "cp /bin/fib /other; echo >>/other; echo do''ne\r" });
  await eventually(() => visitor.text('console').includes('done'));
  await visitor.run({ script: 'pid$target::fib:entry {}', command: '/other 1' });
  t.match(await visitor.ask({ about: 'place', place: 'other`fib' }), { error: /without -g/ }, 'but no altered copy');
});

eachGuest(t, 'counts stand beside their instructions, in order', async (t, arch) => {
  const visitor = await atWorkbench(t, { arch });
  const script =
    'pid$target::fib: { @a[probename] = count(); } pid$target::fib:0 { @b[uaddr(uregs[R_PC] + 0), 1] = count(); }';
  const [counted, plain] = (await visitor.run({ script, command: 'fib 10' })).aggregations;
  const [{ title, lines }] = counted.code;
  const offsets = lines.map(({ label }) => Number(label));
  t.same([title, offsets], ['fib`fib', offsets.toSorted((a, b) => a - b)]);
  // fib(10) makes 177 calls, of which 88 call twice.
  t.equal(lines[0].value, '177');
  t.same(
    lines.filter(({ text }) => /^call/.test(text)).map(({ value }) => value),
    ['88', '88'],
  );
  t.same(counted.rows.map(({ keys }) => keys[0]).sort(), ['entry', 'return']);
  t.same([plain.code, plain.rows.length], [[], 1], 'with a further key it is an ordinary table');

  const sampled = await visitor.run({
    script: 'profile-4999 /arg0/ { @ = count(); @at[arg0] = count(); }',
    command: 'dd if=/dev/zero of=/dev/null count=3000',
  });
  const [{ rows }, { code, rows: rest }] = sampled.aggregations;
  t.equal(
    [...code.flatMap(({ lines }) => lines), ...rest].reduce((sum, { value }) => sum + Number(value), 0),
    Number(rows[0].value),
  );
  t.match(code[0].title, /^kernel`/);
});

t.test("a fresh machine repeats exactly, has none of the student's files, and dies alone", async (t) => {
  const visitor = await atWorkbench(t, { sabotage: ['io-check'] });
  t.equal(await upload(visitor, 'mine.txt', 'one'), '/mine.txt is in your machine.');
  t.equal(await upload(visitor, 'mine.txt', 'two'), '/mine-2.txt is in your machine.');
  const timed = { script: 'proc:::exit { trace(timestamp); }', command: 'cat /mine.txt', fresh: true };
  const { output } = await visitor.run(timed);
  t.match(output, /No such file.*\d{6}/s);
  const { status, death, story } = await visitor.run({
    script: 'BEGIN { trace(*(int *)8); }',
    options: '--sabotage fault-flag',
  });
  t.match({ status, death, story }, { status: 3, death: { reason: /guest panic/ }, story: { guestDied: true } });
  t.equal((await visitor.run(timed)).output, output);
  t.equal((await visitor.run({ script: 'BEGIN { x = 0; }', command: 'cat /mine.txt /mine-2.txt' })).output, 'onetwo');
  t.match(await visitor.run({ script: 'BEGIN {}', options: '--cpus 9' }), { status: 2, output: /CPUs/ });

  t.match(await upload(visitor, '../x', 'x'), { error: /cannot be the name/ });
  t.match(await upload(visitor, 'broken', '\x7fELF\x01'), /cannot run there/);
  t.match(await visitor.ask({ about: 'upload', name: 'x', size: 9, offset: 3, data: 'AAAA' }), { error: /was lost/ });
  t.match(await visitor.ask({ about: 'upload', name: 'x', size: 2 ** 24, offset: 0, data: '' }), { error: /8 MiB/ });
});

t.test('an idle machine keeps time in long sleeps, and a request ends them', async (t) => {
  const visitor = await atWorkbench(t);
  const { driver, guest } = visitor.bench.system;
  await eventually(() => visitor.text('console').includes('# ') && driver.dozing);
  const [times, start] = [new Set(), { guest: guest.now(), host: performance.now() }];
  await eventually(() => times.add(guest.now()) && guest.now() > start.guest + 6e8);
  const elapsed = performance.now() - start.host;
  t.ok(elapsed > 300, 'it does not run away');
  t.ok(times.size < 10 + elapsed / 100, `60 ticks were seen as ${times.size} steps`);
  visitor.send({ type: 'keys', text: '' });
  await Promise.resolve();
  t.notOk(driver.dozing);
});

t.test('a download has every row, and its text stays text', async (t) => {
  t.equal(
    csvText([['=1+1', '-x', ' @a', '007', 'a "b"\nc', -5n, 2n ** 60n]]),
    `\ufeff"'=1+1","'-x","' @a","'007","a ""b""\nc",-5,"'1152921504606846976"\r\n`,
  );
  const visitor = await atWorkbench(t);
  const script =
    'pid$target::fib:entry { @rows[n++] = count(); @h["=x"] = quantize(3); @s["<&\\001", ustack(1)] = count(); }';
  t.equal((await visitor.run({ script, command: 'fib 10' })).aggregations[0].omitted, 77);
  const csv = await visitor.ask({ about: 'download', format: 'csv' });
  t.equal(csv.match(/^"rows"/gm).length, 177);
  t.match(csv, `"h","quantize","'=x","",2,177\r\n`);
  t.match(await visitor.ask({ about: 'download', format: 'svg' }), '<title>&#60;&#38;?: 177</title>');
  t.match(await visitor.ask({ about: 'download', format: 'perfetto' }), { error: /no timeline/ });
});

t.test("another kernel is never shown with this one's sources, but may bring its own", async (t) => {
  const folder = scratchFolder(t);
  writeFileSync(join(folder, 'trap.c'), '// ours\n');
  const image = join(ROOT, 'test/images/released/format-1-x86_64.tar.gz');
  const visitor = await atWorkbench(t, { image, add: [`${folder}:/usr/src/kernel`] });
  t.equal(await visitor.ask({ about: 'file', file: 'kernel/trap.c' }), '// ours\n');
  t.match(await visitor.ask({ about: 'file', file: 'kernel/main.c' }), { error: /does not have/ });
  t.match((await visitor.run({ script: 'BEGIN { trace(1); exit(0); }', options: '-q --format perfetto' })).timeline, {
    cpus: 1,
  });
});

eachGuest(
  t,
  'an uploaded C++ program has its names as written, its arguments and its source',
  long(),
  async (t, arch) => {
    const cwd = scratchFolder(t);
    const source =
      'struct Box { int width; };\nint area(Box *box)\n{\n  return box->width;\n}\nint main() { Box b{6}; return area(&b); }\n';
    writeFileSync(join(cwd, 'box.cc'), source);
    execFileSync(`${arch}-linux-gnu-g++`, ['-g', '-static', '-o', 'box', 'box.cc'], { cwd });
    const visitor = await atWorkbench(t, { arch });
    t.match(await upload(visitor, 'box', readFileSync(join(cwd, 'box'))), /put that in the -c field/);
    await upload(visitor, 'box.cc', source);
    const probe = (await visitor.ask({ about: 'program', command: '/box' })).find(
      ({ demangled }) => demangled === 'area(Box*)',
    );
    t.match(probe, { name: 'pid$target:box:_Z4areaP3Box:entry' });
    const { aggregations } = await visitor.run({
      script: `${probe.name} { @[ustack(2)] = count(); }`,
      command: '/box',
    });
    const [{ name }] = aggregations[0].flame.children[0].children;
    t.equal(name, 'box`area(Box*)');
    const { file, line } = await visitor.ask({ about: 'place', place: name });
    t.same([await visitor.ask({ about: 'file', file }), line], [source, 3]);
  },
);

const withoutTcc = long().skip || (!existsSync('/usr/lib/x86_64-linux-gnu/tcc') && "it needs Debian's tcc on x86-64");
t.test(
  "the manual's course image compiles a student's program, which can then be traced",
  { skip: withoutTcc },
  async (t) => {
    const cwd = scratchFolder(t);
    const manual = readFileSync(join(ROOT, 'docs/courses.md'), 'utf8');
    const env = { ...process.env, NODE: process.execPath, CLI };
    execFileSync('sh', ['-c', `dtlab() { "$NODE" "$CLI" "$@"; }\n${/^lib=[^`]*/m.exec(manual)}`], {
      cwd,
      env,
      timeout: 120_000,
    });
    const visitor = await atWorkbench(t, { image: join(cwd, 'course.tar') });
    await upload(
      visitor,
      'hello.c',
      '#include <tcclib.h>\nint twice(int n) { return 2 * n; }\nint main() { printf("%d\\n", twice(21)); }\n',
    );
    visitor.send({ type: 'keys', text: `${/`(tcc .*?)`/.exec(manual)[1]}; echo st''atus $?\r` });
    t.equal((await eventually(() => /status (\d+)/.exec(visitor.text('console'))))[1], '0');
    const { output } = await visitor.run({
      script: 'pid$target::twice:return { printf("gives %d", arg1); }',
      command: '/hello',
    });
    t.equal(output, '42\ngives 42');
  },
);

t.test("a beginner's mistakes reach the page with their hints", async (t) => {
  const visitor = await atWorkbench(t);
  for (const [script, hint] of BEGINNERS_MISTAKES) {
    t.match((await visitor.run({ script })).mistake.message, hint, script);
  }
  t.match((await visitor.run({ script: 'BEGIN {}', command: 'ls | wc' })).output, /sh -c/);
});
