// The bundled course, on each guest: `dtlab lessons check` of each lesson, and then what its prose claims (claims.js).
// When the output that a lesson shows has changed: dtlab lessons check lessons --update
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { SAFEGUARDS } from '../../dist/api/boot-options.js';
import { splitCommand } from '../../dist/api/command/arguments.js';
import { checkLesson, runExample } from '../../dist/classroom/course/check.js';
import { untrueLine } from '../../dist/classroom/course/shown.js';
import { COURSE, long, setupOf } from '../support/classroom.js';
import { bootGuest, CLI, dtlab, eachGuest, GUESTS, scratchFolder } from '../support/guests.js';
import { CLAIMS } from './claims.js';

const squeeze = (text) => text.replace(/[ \t]+/g, ' ').replace(/^ | $/gm, '');
/** The others run only in a long test. */
const QUICK = ['06-not-native.md', '07-your-program.md'];

/** As the command line would. `keys` are typed on the console. */
async function runCommand(t, arch, { commandLine }, { keys, edit = (line) => line } = {}) {
  const seen = { output: '', echoed: '' };
  const into = (name) => (bytes) => {
    seen[name] += Buffer.from(bytes);
  };
  const boot = { arch, sabotage: [], stdout: into('output'), stderr: into('output'), console: into('echoed') };
  const line = edit(commandLine)
    .replace(/ --sabotage (\S+)/g, (_, name) => boot.sabotage.push(name) && '')
    .replace(/ --arch (\S+)/, (_, name) => Object.assign(boot, { arch: name }) && '');
  const lab = await bootGuest(t, boot);
  const running = lab.dtrace(splitCommand(line).slice(2)).catch((error) => into('output')(`${error.message}\n`));
  if (keys) await lab.sleep(1).then(() => lab.system.guest.machine.console.type(Buffer.from(keys)));
  await running;
  lab.close();
  return { ...seen, output: squeeze(seen.output) };
}

t.test('each lesson has scripts, answers and an exercise, and the page is given no solution', async (t) => {
  t.ok(COURSE.lessons.length >= 16);
  for (const { file, markdown, examples, exercises } of COURSE.lessons) {
    t.ok(examples.length >= 2 && exercises.length === 1, file);
    t.equal(
      markdown.match(/^\*\*.*\*\*\n\n> /gm).length,
      markdown.match(/^\*\*/gm).length,
      'each question has its answer',
    );
  }
  const given = JSON.stringify(COURSE.lessons);
  t.same(
    COURSE.exercises.filter(({ solution }) => given.includes(JSON.stringify(solution).slice(1, -1))),
    [],
  );
  const shown = COURSE.lessons.flatMap(({ examples }) => examples.flatMap(({ sabotage }) => sabotage));
  t.same(new Set(shown), new Set(Object.keys(SAFEGUARDS)), 'every safeguard has a script');
});

for (const [number, manuscript] of COURSE.manuscripts.entries()) {
  const { file, scripts } = manuscript;
  const hasItsTurn = (arch) => arch === GUESTS[number % GUESTS.length];
  const options = (arch) => (QUICK.includes(file) && hasItsTurn(arch) ? {} : long());
  // The guests take turns at the whole of an exercise, which is a dozen boots.
  const exercises = manuscript.exercises.map(({ block, exercise }) => ({
    block,
    exercise: { ...exercise, trials: exercise.trials.slice(-1), wrong: [] },
  }));
  const lessonFor = (arch) => (hasItsTurn(arch) ? manuscript : { ...manuscript, exercises });
  eachGuest(t, file, options, async (t, arch) => {
    const setup = { ...setupOf({ arch, engine: process.env.DTLAB_TEST_ENGINE }), architectures: [arch] };
    const outputs = [];
    const onOutput = (index, text) => {
      outputs[index] = squeeze(text);
    };
    for await (const { title, problems } of checkLesson(setup, lessonFor(arch), { onOutput }))
      t.same(problems, [], title);
    const again = (index, changes) => runCommand(t, changes?.arch ?? arch, scripts[index].example, changes);
    const withOptions = async (index, options) => {
      const { example } = scripts[index];
      return squeeze((await runExample(setup, { ...example, options: `${example.options} ${options}` })).text);
    };
    await CLAIMS[file]({ t, arch, outputs, again, withOptions, markdown: manuscript.markdown });
  });
}

t.test('a script can be pasted into a shell', async (t) => {
  const { example, shown } = COURSE.manuscripts[0].scripts[2];
  const define = 'dtlab() { "$NODE" "$CLI" "$@"; }';
  const env = { ...process.env, NODE: process.execPath, CLI };
  const output = execFileSync('sh', ['-c', `${define}\n${example.commandLine}`], {
    env,
    encoding: 'utf8',
    timeout: 120_000,
  });
  t.equal(untrueLine(shown, output), undefined);
});

for (const arch of GUESTS) {
  t.test(`${arch}: a program of one's own, as lesson 7 has it`, long(), async (t) => {
    const cwd = scratchFolder(t);
    const [, build, trace] = /^gcc (.*)\ndtlab (.*)/m.exec(COURSE.lessons[6].markdown);
    writeFileSync(join(cwd, 'myprog.c'), 'int main(void) { return 42; }\n');
    execFileSync(`${arch}-linux-gnu-gcc`, splitCommand(build), { cwd });
    t.match(await dtlab([...splitCommand(trace), '--arch', arch], { cwd }), { status: 0, stdout: /main:return +42\n/ });
  });
}
