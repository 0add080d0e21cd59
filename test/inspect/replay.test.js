// Input that comes when the host pleases, and a second run that must print the same without it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { lacks } from '../support/compile.js';
import { CLI, dtlab, eachGuest, ROOT, scratchFolder } from '../support/guests.js';

/** `script` is given a way to type, and one to wait for output. Returns all of the output. */
async function converse(t, command, args, script) {
  const child = spawn(command, args, { timeout: 120_000, killSignal: 'SIGKILL' });
  t.teardown(() => child.kill());
  let printed = '';
  child.stdout.on('data', (bytes) => {
    printed += bytes;
  });
  const ended = once(child, 'close');
  await script(child, async (pattern) => {
    while (!pattern.test(printed) && child.exitCode === null && child.signalCode === null) await sleep(10);
  });
  await ended;
  return printed;
}

const inputsOf = (file) => readFileSync(file, 'utf8').trim().split('\n').slice(1).map(JSON.parse);

for (const machine of [[], ['--cpus', '4']]) {
  eachGuest(t, `late input and Ctrl-C are repeated, with ${machine[1] ?? 1} CPUs`, async (t, arch) => {
    const file = join(scratchFolder(t), 'run');
    const script = 'syscall::read:return /pid == $target/ { printf("%d\\n", timestamp); } END { trace(timestamp); }';
    const args = ['trace', '--arch', arch, ...machine, '-qn', script, '-c', 'cat'];
    const recording = [CLI, ...args, '--pace', 'real', '--record', file];
    const printed = await converse(t, process.execPath, recording, async (child, seen) => {
      child.stdin.write('first\n');
      await seen(/first/);
      await sleep(400);
      child.stdin.write('second\n');
      await seen(/second/);
      child.kill('SIGINT');
    });
    t.same(
      inputsOf(file).map(({ kind }) => kind),
      ['stdin', 'stdin', 'interrupt', 'end'],
    );
    t.same(await dtlab([...args, '--replay', file], { input: 'ignored' }), { status: 0, stdout: printed, stderr: '' });
  });
}

const needsTerminal = () => ({ skip: lacks('script') });

eachGuest(t, 'a session at a terminal is repeated', needsTerminal, async (t, arch) => {
  const file = join(scratchFolder(t), 'run');
  const command = `"${process.execPath}" "${CLI}" boot --arch ${arch} --record "${file}"`;
  const printed = await converse(t, 'script', ['-qec', command, '/dev/null'], async (child, seen) => {
    await seen(/# $/);
    child.stdin.write(`dtrace -qn 'BEGIN { printf("at %d.", timestamp); exit(0); }'\r`);
    await seen(/at \d+\./);
    child.stdin.write('\x1d');
  });
  const { status, stdout } = await dtlab(['boot', '--arch', arch, '--replay', file]);
  t.same([status, stdout.replaceAll('\r', '')], [0, printed.replaceAll('\r', '')]);
  t.match(stdout, /at \d+\./);
});

t.test('a recording of another run, or a damaged one, is refused with the reason', async (t) => {
  const [file, edited] = ['run', 'edited'].map((name) => join(scratchFolder(t), name));
  const unrecorded = await dtlab(['boot', '-c', 'cat'], { input: 'hello' });
  t.same(await dtlab(['boot', '-c', 'cat', '--record', file], { input: 'hello' }), unrecorded);
  const text = readFileSync(file, 'utf8');
  const replay = (contents, ...more) => {
    writeFileSync(edited, contents);
    return dtlab(['boot', '-c', 'cat', '--replay', edited, ...more]);
  };
  t.same(await replay(`\ufeff${text.replaceAll('\n', '\r\n')}`, '--seed', '0'), unrecorded);
  for (const [contents, more, stderr] of [
    [
      text,
      ['--seed', '1', '--cpus', '2'],
      /another run:\n {2}--seed was 0, and is now 1\n {2}--cpus was 1, and is now 2\n$/,
    ],
    [text, ['--arch', 'sparc64'], /its image had another kernel/],
    [text, ['--add', `${file}:/extra`], /another run:\n {2}its guest had other files/],
    [text.replace('"version":1', '"version":2'), [], /has format version 2, and this dtlab reads up to version 1/],
    [text.slice(0, -5), [], /is damaged at line 4/],
    [text.replace('aGVs', '!'), [], /is damaged at line 2/],
    ['', [], /is not a recording/],
    [text.replace(/"time":/, '"time":1'), [], /never paused for the input at/],
    [text.replace(/\d+,"kind":"end"/, '1$&'), [], /has not followed the recording: it ended at/],
    [text.split('\n')[0], [], /the recording ends at 0.000000 s/],
  ]) {
    t.match(await replay(contents, ...more), { status: 1, stderr });
  }
  t.match(await dtlab(['boot', '--record', join(file, 'below')]), { status: 1, stderr: /cannot record to .*below: / });
});

eachGuest(t, 'a recording of format 1 is still replayed', async (t, arch) => {
  const [image, file] = [`images/released/format-1-${arch}.tar.gz`, `inspect/recordings/format-1-${arch}.jsonl`];
  const args = ['boot', '--image', join(ROOT, 'test', image), '-c', 'cat', '--replay', join(ROOT, 'test', file)];
  t.same(await dtlab(args), { status: 0, stdout: 'recorded\n', stderr: '' });
});
