// A teacher's own course: reading it, checking it, and marking with it.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { readCourse } from '../../dist/classroom/course/course.js';
import { Examiner } from '../../dist/classroom/course/examiner.js';
import { readExample } from '../../dist/classroom/course/example.js';
import { readExercise } from '../../dist/classroom/course/exercise.js';
import { refreshed, untrueLine } from '../../dist/classroom/course/shown.js';
import { long, setupOf } from '../support/classroom.js';
import { dtlab, scratchFolder } from '../support/guests.js';

const block = (info, text) => `\`\`\`${info}\n${text}${text && '\n'}\`\`\`\n\n`;
const WRITES = 'syscall::write:entry /pid == $target/ { @ = sum(arg2); }';
const EXERCISE = `name: writes\ntrial: -c 'echo abc'\n--- solution\n${WRITES}`;

function folderWith(t, files) {
  const folder = scratchFolder(t);
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

t.test('a command is taken apart however it is spelt, or refused with the reason', async (t) => {
  const read = (line) => readExample(line, true, (name) => (name === 'mine.d' ? 'END {}\n' : undefined));
  for (const [line, script, command, options] of [
    [`dtlab trace -qn 'BEGIN { x = "-c"; }'`, 'BEGIN { x = "-c"; }', '', '-q'],
    [`$ sudo dtrace -wqnBEGIN -c'ls /' -x 'a=b c' -n END`, 'BEGIN {}\n\nEND {}', 'ls /', "-wq -x 'a=b c'"],
    [
      `dtlab trace --explain \\\n  --run 'fib 9' -Fs mine.d -s /guest.d 7`,
      'END {}',
      '',
      "--run 'fib 9' -F -s /guest.d 7",
    ],
    ['dtlab trace -P syscall -c a -c b', '', 'a', '-P syscall -c b'],
    ['dtlab trace -n "pid\\$target::: {}"', 'pid$target::: {}', '', ''],
  ]) {
    const { refusal, ...job } = read(line);
    t.same([refusal, job.script, job.command, job.options], [undefined, script, command, options], line);
  }
  t.match(read('dtlab trace --arch=sparc64 --sabotage io-check -n BEGIN'), { arch: 'sparc64', sabotage: ['io-check'] });
  for (const [line, reason] of [
    ['dtlab trace -n BEGIN | head', /"\|" needs a shell/],
    ['dtlab trace -n "pid$target:::"', /"\$" needs a shell/],
    ['dtlab trace -n BEGIN\nls', /more than one command/],
    ['dtlab trace --add x -n BEGIN', /illegal option -- add/],
    ['dtlab trace --arch vax -n BEGIN', /unknown architecture/],
    ["dtlab trace -n 'BEGIN", /unfinished quote/],
  ]) {
    t.match(read(line).refusal, reason, line);
  }
});

t.test('shown output may differ in addresses, and in numbers only if it says so', async (t) => {
  const shown = (text, ...marks) => ({ text, info: ['text', ...marks] });
  const printed = 'a  1\nkernel`f+0x10 (ID 9: x) 0xffffffff80001000\nb 2\n   4 |@@  7\n';
  t.equal(untrueLine(shown('a 1\nkernel`f+0x8 (ID 10: x) 0xffffffff80002000'), printed), undefined);
  t.equal(untrueLine(shown('a 3'), printed), 'a 3');
  t.equal(untrueLine(shown('b 2\na 1'), printed), 'a 1');
  t.equal(untrueLine(shown('b 5\na 3\n4 | 0', 'varies'), printed), undefined);
  t.equal(untrueLine(shown('c 5', 'varies'), printed), 'c 5');
  t.equal(refreshed(shown('b 5', 'varies', 'excerpt'), printed), 'b 2');
  t.equal(refreshed(shown('b 5', 'varies'), printed), printed.trimEnd());
});

t.test('students get the files that lessons link to, and nothing else', async (t) => {
  const outer = folderWith(t, {
    secret: 'no',
    'course/10-b.md': Buffer.from('\ufeff# Ten\r\n\r\n[back](./2-a.md#top)\r\n', 'utf16le'),
    'course/2-a.md': `![](a%20b.png) [x](../secret) [y](link) ![](https://x.invalid/a.png) \`[z](marks.csv)\`\n${block('exercise', EXERCISE)}`,
    'course/a b.png': 'picture',
    'course/marks.csv': 'no',
    'course/README.md': '# Notes',
  });
  symlinkSync('../secret', join(outer, 'course/link'));
  const { lessons, files, manuscripts } = readCourse(join(outer, 'course'));
  t.same([lessons.map(({ title }) => title), [...files.keys()]], [['2-a.md', 'Ten'], ['a b.png']]);
  t.match(manuscripts[0].problems, [/\.\.\/secret/, /to link/, /must be a file in the folder/]);
  t.notMatch(JSON.stringify(lessons), 'sum(arg2)');

  const reading = (files) => () => readCourse(folderWith(t, files));
  t.throws(reading({}), /has no lessons/);
  t.throws(reading({ 'a.md': Buffer.from([0xe9, 0x0a]) }), /a.md is not in UTF-8/);
  t.throws(reading({ 'a.md': `\n${block('exercise', 'trail: -c ls')}` }), /a.md:2: expected name:/);
  t.throws(reading({ 'a.md': block('exercise', 'trial: -c ls') }), /needs one script under "--- solution"/);
  t.throws(reading({ 'a.md': block('exercise', EXERCISE).repeat(2) }), /two exercises are called writes/);
});

t.test('a check says what is wrong with a result', long(), async (t) => {
  const solution =
    'syscall::write:entry /pid == $target/ { printf("%d\\n", arg2); @n[execname] = sum(arg2); @h = quantize(arg2); }';
  const exercise = readExercise(`trial: -c 'echo abc'\ntrial: -c 'echo abcdefg'\n--- solution\n${solution}`, 'e');
  const examiner = new Examiner(setupOf());
  const examine = (from, to) => examiner.examine(exercise, solution.replace(from, to));
  t.match(await examine('%d\\n', '  %5d\\n\\n'), {
    passed: true,
    trials: [{}, { title: "--seed 1 -c 'echo abcdefg'" }],
  });
  t.match(await examine('sum(arg2)', 'sum(4)'), {
    passed: false,
    trials: [{}, { problems: ['@n["echo"] is 4, and should be 8.'] }],
  });
  for (const [from, to, problem] of [
    ['execname', 'execnam', /^Line 1 does not compile/],
    [/.*/, '', /empty D program/],
    ['arg2);', 'arg0);', 'Line 1 of its output is "1", and should be "4".'],
    ['[execname]', '[probefunc]', '@n should have no row for ["write"].'],
    ['[execname]', '', '@n has 0 keys, and should have 1.'],
    ['@n', '@m', 'It has no aggregation called @n.'],
    ['sum', 'max', '@n uses max(), but the task calls for sum().'],
    ['quantize(arg2)', 'quantize(9)', '@h has a count of 0 in its bucket 4, which should be 1.'],
    ['@h =', 'trace(*(int *)8); @h =', /dtrace reported: .*invalid address/],
    ['}', 'exit(5); }', /ended with status 5/],
  ]) {
    t.match((await examine(from, to)).trials.at(-1).problems[0], problem, to);
  }
});

t.test('lessons check reports what does not hold, brings output up to date, and marks', async (t) => {
  const script = (text) => block('sh', `dtlab trace -qn 'BEGIN { ${text}; exit(0); }'`);
  const lesson = `${script('trace(42)')}${block('text', '41')}${script('trace(1 / (pid - pid)); } BEGIN { x = 0')}`;
  const cwd = folderWith(t, {
    'course/a.md': lesson + block('exercise', `${EXERCISE}\n--- wrong\n${WRITES}`),
    'in/ann/writes.d': `\ufeff${WRITES}\r\n`,
    'in/=bob/writes.d': WRITES.replace('sum(arg2)', 'count()'),
    'in/cy/write.d': WRITES,
  });
  const checked = await dtlab(['lessons', 'check', 'course'], { cwd });
  t.equal(checked.status, 1);
  t.match(
    checked.stdout,
    /^FAIL a.md:1: script\n.* shows "41".*\n +42\nFAIL a.md:9: script\n.*divide-by-zero.*\nFAIL a.md:13: exercise writes\n.*wrong script number 1 passes.\n0 hold, 3 do not/,
  );

  const marked = await dtlab(['lessons', 'check', 'course', '--mark', 'in'], { cwd });
  t.same(marked.stdout.split('\r\n').slice(1), [
    `"'=bob","writes","fail","With -c 'echo abc': @ is 1, and should be 4."`,
    '"ann","writes","pass",""',
    '"cy","writes","missing",""',
    '"cy","write.d","unknown","No exercise has this name."',
    '',
  ]);

  writeFileSync(join(cwd, 'course/a.md'), `Before.\n${script('trace(42)')}${block('text', '')}After.\n`);
  t.match(await dtlab(['lessons', 'check', 'course', '--update'], { cwd }), { status: 0 });
  t.equal(
    readFileSync(join(cwd, 'course/a.md'), 'utf8'),
    `Before.\n${script('trace(42)')}${block('text', '42')}After.\n`,
  );
});
