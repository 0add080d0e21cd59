// Everyday programs, untraced and with every function's entry probed, against what they print on the host or under QEMU.

import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import t from 'tap';
import { compilerFor, findTool, lacks, qemuFor } from '../support/compile.js';
import { bootGuest, countsOf, eachGuest, GUESTS, LONG, ROOT, scratchFolder } from '../support/guests.js';
import { MODULE_SOURCES, needsPlugin, workshop } from '../support/modules.js';
import { printedBy, stacksOf, traceCommand } from '../support/programs.js';

const PYTHON = '/usr/bin/python3.11';
const long = LONG.skip;
const onX86 = (...tools) => ({ skip: long || (!GUESTS.includes('x86_64') && 'x86-64 only') || lacks(...tools) });

/** Returns how often each module was entered. */
async function runsAlike(t, lab, argv, expected) {
  const plain = await traceCommand(lab, 'BEGIN { }', argv);
  t.same([plain.stdout, plain.ending], [expected, 'has exited'], 'untraced');
  const traced = await traceCommand(lab, 'pid$target:::entry { @[probemod] = count(); }', argv);
  t.same([traced.stdout, traced.ending, traced.problems], [expected, 'has exited', []], 'traced');
  const counts = countsOf(traced.aggregations['']);
  t.ok(Object.keys(counts).length > 0, 'probes fired');
  return counts;
}

const onHost = (argv, options) =>
  execFileSync(argv[0], argv.slice(1), { encoding: 'utf8', env: { PATH: '/usr/bin:/bin' }, ...options });
const bootWithTools = (t, paths, add = []) =>
  bootGuest(t, {
    arch: 'x86_64',
    memory: 2 ** 28,
    add: [...paths.map((path) => `${path}:/bin/${basename(path)}`), ...add],
  });

const needsQemu = (arch) => ({ skip: long || lacks(compilerFor(arch), qemuFor(arch)) || needsPlugin(arch).skip });
eachGuest(t, 'a default gcc build, and threads with dlopen', needsQemu, async (t, arch) => {
  const { folder, run, build, plugin } = workshop(t, arch);
  run('gcc', '-o', 'hello', join(MODULE_SOURCES, 'hello.c'));
  const libraries = [plugin('libfirst.so'), plugin('libsecond.so')].map((path) => `${path}:/lib/`);
  build('loader', 'loader.c');
  const lab = await bootGuest(t, {
    arch,
    cpus: 2,
    add: [`${folder}/hello:/bin/`, `${folder}/loader:/bin/`, ...libraries],
  });
  const sysroot = arch === 'x86_64' ? '/' : `/usr/${arch}-linux-gnu`;
  const underQemu = (name, ...args) =>
    onHost([findTool(qemuFor(arch)), '-L', sysroot, '-E', `LD_LIBRARY_PATH=${folder}`, join(folder, name), ...args]);

  t.ok((await runsAlike(t, lab, ['hello'], underQemu('hello')))['libc.so.6'] > 0);
  const counts = await runsAlike(t, lab, ['loader', 'threads'], underQemu('loader', 'threads'));
  t.ok(counts['libfirst.so'] > 802 && counts['libsecond.so'] > 401);
});

t.test('bash and coreutils', onX86('bash', 'sort'), async (t) => {
  const tools = ['bash', 'seq', 'sort', 'sha256sum', 'tr', 'factor', 'ls'].map((name) => `/usr/bin/${name}`);
  const lab = await bootWithTools(t, tools, [`${MODULE_SOURCES}:/sources`]);
  const script =
    'declare -A a=([x]=1); f() { echo "$1"; declare -p a; }; f $(seq 40 | sort -rn | sha256sum | tr a-f A-F); factor 1001';
  t.ok((await runsAlike(t, lab, ['bash', '-c', script], onHost(['bash', '-c', script]))).bash > 1000);
  await runsAlike(t, lab, ['ls', '-Sr', '/sources'], onHost(['ls', '-Sr', MODULE_SOURCES]));
});

t.test('jq', onX86('jq'), async (t) => {
  const argv = ['jq', '-nc', '[range(10) | {n: ., root: sqrt}] | map(select(.n | tostring | test("[49]")))'];
  t.ok((await runsAlike(t, await bootWithTools(t, [findTool('jq')]), argv, onHost(argv)))['libjq.so.1'] > 1000);
});

t.test('sqlite3, with a database file', onX86('sqlite3'), async (t) => {
  const sql = `drop table if exists t; create table t (n); insert into t select value from generate_series(1, 100);
    select sum(n) from t; pragma integrity_check;`;
  const argv = ['sqlite3', 'test.db', sql];
  const lab = await bootWithTools(t, [findTool('sqlite3')]);
  await runsAlike(t, lab, argv, onHost(argv, { cwd: scratchFolder(t) }));
  const script = 'pid$target:libsqlite3*:sqlite3_open_v2:entry { printf("%s", copyinstr(arg0)); }';
  t.equal(printedBy(await traceCommand(lab, script, argv)), 'test.db');
});

t.test('threads in Rust', onX86('rustc'), async (t) => {
  const program = join(scratchFolder(t), 'threads');
  execFileSync('rustc', ['-g', '-o', program, join(MODULE_SOURCES, 'threads.rs')]);
  const lab = await bootWithTools(t, [program]);
  await runsAlike(t, lab, ['threads'], onHost([program]));
  const script = 'pid$target:a.out:threads\\:\\:work\\:\\:add:entry { @[probefunc] = sum(args[1]->size); }';
  t.same(countsOf((await traceCommand(lab, script, 'threads')).aggregations['']), { 'threads::work::add': 1000 });
});

t.test('an HTTP server and its client in Go', onX86('go'), async (t) => {
  const program = join(scratchFolder(t), 'server');
  const env = { ...process.env, GOCACHE: join(ROOT, 'build/test/go') };
  execFileSync('go', ['build', '-o', program, join(MODULE_SOURCES, 'server.go')], { env });
  const lab = await bootWithTools(t, [program]);
  await runsAlike(t, lab, ['server'], onHost([program]));
  const script = `
    pid$target:a.out:main.depth:entry, pid$target:a.out:main.depth:return { @[probename] = count(); }
    pid$target:a.out:main.depth:return { @result = max(arg1); }
    pid$target:a.out:main.leaf:entry, pid$target:a.out:runtime.asyncPreempt2:entry { @loop[probefunc] = count(); }
    pid$target:a.out:runtime.newstack:entry { @switched[ustack()] = count(); }
    pid$target:a.out:main.greet:entry { ustack(3); }`;
  const result = await traceCommand(lab, script, 'server');
  t.same(countsOf(result.aggregations['']), { entry: 3000, return: 3000 });
  t.equal(result.aggregations.result.rows[0].value, 999n);
  t.match(result.values[0], [/main\.greet$/, /HandlerFunc\.ServeHTTP\+/, /serverHandler\.ServeHTTP\+/]);
  t.equal(stacksOf(result).length, 3);
  const loop = countsOf(result.aggregations.loop);
  t.same([loop['main.leaf'], loop['runtime.asyncPreempt2'] > 0], [120000, true], 'preemption fires no probe twice');
  t.same(
    result.aggregations.switched.rows.map(({ keys }) => keys[0].value.length),
    [2],
    'a stack ends at a switch',
  );
});

t.test('Python, with a thread', { skip: onX86().skip || (!existsSync(PYTHON) && `needs ${PYTHON}`) }, async (t) => {
  const source = join(ROOT, 'examples/fib.py');
  const lab = await bootWithTools(t, [], [`${PYTHON}:/usr/bin/`, '/usr/lib/python3.11:/usr/lib/', source]);
  const argv = [PYTHON, '/fib.py'];
  await runsAlike(t, lab, argv, onHost([PYTHON, source]));
  // Python 3.11 looks at its function probes only while its line probe is enabled.
  const script = 'python$target:::line { } python$target:::function-entry /copyinstr(arg1) == "fib"/ { @ = count(); }';
  t.equal((await traceCommand(lab, script, argv)).aggregations[''].rows[0].value, 177n);
});
