// The command as a user runs it: in a process of its own.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { CLI, dtlab, eachGuest, ROOT, scratchFolder } from '../support/guests.js';

eachGuest(t, 'boot gives a shell', async (t, arch) => {
  const input = 'echo one two | wc -w > /tmp/n; cat /tmp/n\nsleep 1 &\nwait\nexit 9\n';
  const { status, stdout, stderr } = await dtlab(['boot', '--arch', arch], { input });
  t.same([status, stdout.trim(), stderr], [9, '2', '']);
});

eachGuest(t, 'boot -c passes any bytes in and out', async (t, arch) => {
  const input = Buffer.from(Array.from({ length: 200_000 }, (_, index) => (index * 7) % 256));
  const { stdout } = await dtlab(['boot', '--arch', arch, '-c', 'cat'], { input, encoding: 'buffer' });
  t.ok(input.equals(stdout));
});

eachGuest(t, 'fbt counts dozens of functions, the same on every run', async (t, arch) => {
  const args = ['trace', '--arch', arch, '-qn', 'fbt:::entry { @[probefunc] = count(); }', '-c', 'ls /'];
  const [first, second] = await Promise.all([dtlab(args), dtlab(args)]);
  t.match(first, { status: 0, stdout: /^bin\n[\s\S]* sys_getdents64 +2\n/, stderr: /^$/ });
  t.ok(first.stdout.match(/^ {2}\w+ +\d+$/gm).length > 48);
  t.same(first, second);
});

eachGuest(t, "without the fault flag, a bad load is the guest's own panic", async (t, arch) => {
  const args = ['trace', '--arch', arch, '--sabotage', 'fault-flag', '-n', 'BEGIN { trace(*(int *)8); }'];
  const { status, stderr } = await dtlab(args);
  t.equal(status, 3);
  t.match(stderr, /warning: --sabotage fault-flag[\s\S]*dtrace: guest panic: .*0x8\b.*\n +kernel`dtrace_load32\+0x/);
});

t.test('Ctrl-C fires END and prints the aggregations', async (t) => {
  const script = 'BEGIN { @["seen"] = count(); printf("go\\n"); } END { printf("end\\n"); }';
  const started = (child) => child.stdout.once('data', () => child.kill('SIGINT'));
  t.match(await dtlab(['trace', '-qn', script], { started }), { status: 0, stdout: /^go\nend\n\n +seen +1\n$/ });
});

t.test('--guest-timeout ends with 124, after the results so far', async (t) => {
  t.match(await dtlab(['trace', '--guest-timeout', '2.5', '-qn', 'tick-1s { @ = count(); }']), {
    status: 124,
    stdout: /^\s+2\n$/,
    stderr: /^dtrace: stopped after 2.5 s of guest time\n$/,
  });
});

t.test('a reader that goes away ends the trace quietly', async (t) => {
  const pipeline = `"$0" "$1" trace -qn 'tick-1ms { printf("%100s\\n", "x"); }' 2>&1 | head -n 1; exit $PIPESTATUS`;
  const output = execFileSync('bash', ['-c', pipeline, process.execPath, CLI], { timeout: 60_000 });
  t.equal(output.toString().trim(), 'x');
});

t.test("a script, its includes, -o and -c's program can be the host's files", async (t) => {
  const cwd = scratchFolder(t);
  writeFileSync(join(cwd, 'job.sh'), '#!/bin/sh\necho from the job\n');
  writeFileSync(join(cwd, 'word.h'), '#define WORD "wrote"\n');
  writeFileSync(
    join(cwd, 'a.d'),
    '#include "word.h"\nsyscall::write:entry /progenyof($target)/ { printf("%s %d", WORD, arg2 + $1); }',
  );
  writeFileSync(join(cwd, 'log'), 'earlier\n');
  const result = await dtlab(['trace', '-qCs', 'a.d', '-o', 'log', '-c', './job.sh', '100'], { cwd });
  t.same(result, { status: 0, stdout: 'from the job\n', stderr: '' });
  t.equal(readFileSync(join(cwd, 'log'), 'utf8'), 'earlier\nwrote 113\n');
});

t.test('an image that has been built can be listed and booted', async (t) => {
  const cwd = scratchFolder(t);
  writeFileSync(join(cwd, 'note'), 'hello\n');
  t.equal(
    (await dtlab(['image', 'build', '--arch', 'sparc64', '--add', 'note:/etc/', '-o', 'my.tar'], { cwd })).status,
    0,
  );
  t.match((await dtlab(['image', 'ls', 'my.tar'], { cwd })).stdout, /sparc64[\s\S]*\/etc\/note/);
  t.equal((await dtlab(['boot', '--image', 'my.tar', '-c', 'cat /etc/note'], { cwd })).stdout, 'hello\n');
});

t.test('a D error points at its line and column', async (t) => {
  const { status, stderr } = await dtlab(['trace', '-s', '/dev/stdin'], { input: 'BEGIN\n{\n    x = 1 +* ;\n}\n' });
  t.equal(status, 1);
  t.match(
    stderr,
    /^dtrace: failed to compile script \/dev\/stdin: line 3: syntax error near ";"\n {6}x = 1 \+\* ;\n {15}\^/,
  );
});

t.test('mistakes get a message and a status, and no stack trace', async (t) => {
  const mistakes = [
    [[], 2, /^dtlab: expected a command/],
    [['boot', '--memory', '5'], 2, /^dtlab: the memory size must be/],
    [['boot', '--bogus'], 2, /^dtlab: unknown option --bogus\nTry "dtlab boot --help"/],
    [['trace', '-a'], 2, /^dtrace: -a has no meaning here/],
    [['trace', '-s', 'nosuch.d'], 1, /^dtrace: failed to open nosuch.d: No such file or directory\n$/],
    [['trace', '-n', 'BEGIN', '-c', 'nosuch'], 1, /^dtrace: failed to execute nosuch: No such file or directory\n$/],
    [['trace', '-n', 'BEGIN', '-p', '999'], 1, /^dtrace: failed to grab pid 999/],
    [['trace', '-n', 'BEGIN { stop(); }'], 1, /could not enable tracing: Destructive actions not allowed/],
    [['trace', '-n', 'BEGIN', '-c', join(ROOT, 'package.json')], 1, /^dtrace: .* is not an executable/],
    [['image', 'ls', CLI], 1, /^dtlab: .* is not a dtlab image/],
  ];
  for (const [args, status, stderr] of mistakes)
    t.match(await dtlab(args), { status, stdout: /^$/, stderr }, args.join(' '));
});
