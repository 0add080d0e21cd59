// Runs every script of every lesson on each guest: as the command line would, and as the page would.
//
// A `text` block after a script is what the lesson says that it prints. Its lines must appear, in order, with "..." for
// anything and without regard to spacing. What the prose claims is in claims.js.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { SAFEGUARDS } from '../../dist/api/boot-options.js';
import { splitCommand } from '../../dist/api/command/arguments.js';
import { readLessons } from '../../dist/classroom/lessons.js';
import { LIMITS } from '../../dist/classroom/limits.js';
import { Outbox } from '../../dist/classroom/outbox.js';
import { Workbench } from '../../dist/classroom/workbench.js';
import { long, Visitor } from '../support/classroom.js';
import { bootGuest, CLI, dtlab, eachGuest, GUESTS, scratchFolder } from '../support/guests.js';
import { CLAIMS } from './claims.js';

const lessons = readLessons();
const squeeze = (text) => text.replace(/[ \t]+/g, ' ').replace(/^ | $/gm, '');
const isFor = (arch) => (example) => (example.arch ?? arch) === arch;

function shownOutput({ markdown }, { commandLine }) {
  const after = markdown.slice(markdown.indexOf(`${commandLine}\n\`\`\``) + commandLine.length);
  return /^\n```\n\n```text\n(.*?)\n```/s.exec(after)?.[1];
}

function patternOf(shown) {
  const escaped = squeeze(shown).replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  const lines = escaped.split('\n').map((line) => `^(0 )?${line.replaceAll('\\.\\.\\.', '.*')}$`);
  return new RegExp(lines.join('[^]*?'), 'm');
}

/** On a fresh guest. `changes` may switch the safeguards back on, or type on the console. */
async function runCommand(t, arch, example, { sabotage = example.sabotage, keys, edit = (line) => line } = {}) {
  let output = '';
  let echoed = '';
  const write = (bytes) => {
    output += Buffer.from(bytes);
  };
  const console = (bytes) => {
    echoed += Buffer.from(bytes);
  };
  const lab = await bootGuest(t, { arch, sabotage, stdout: write, stderr: write, console });
  const words = splitCommand(edit(example.commandLine).replace(/ --(arch|sabotage) \S+/g, '')).slice(2);
  const running = lab.dtrace(words).catch((error) => write(`${error.message}\n`));
  if (keys) await lab.sleep(1).then(() => lab.system.guest.machine.console.type(Buffer.from(keys)));
  await running;
  lab.close();
  return { output: squeeze(output), echoed };
}

t.test('there are eleven lessons, each with scripts and answers, and every safeguard has a script', async (t) => {
  t.equal(lessons.length, 11);
  for (const { file, markdown, examples } of lessons) {
    t.ok(examples.length >= 3, file);
    t.equal(
      markdown.match(/^\*\*.*\*\*\n\n> /gm).length,
      markdown.match(/^\*\*/gm).length,
      'each question has its answer',
    );
    for (const [, link] of markdown.matchAll(/\]\((.*?)\)/g))
      t.ok(
        lessons.some((other) => other.file === link),
        link,
      );
  }
  const shown = lessons.flatMap(({ examples }) => examples.flatMap(({ sabotage }) => sabotage));
  t.same(new Set(shown), new Set(Object.keys(SAFEGUARDS)));
});

for (const [number, lesson] of lessons.entries()) {
  // In a short run the guests take turns.
  const options = (arch) => (arch === GUESTS[number % GUESTS.length] ? {} : long());
  eachGuest(t, lesson.file, options, async (t, arch) => {
    const outputs = [];
    for (const [index, example] of lesson.examples.entries()) {
      if (!isFor(arch)(example)) continue;
      outputs[index] = (await runCommand(t, arch, example)).output;
      const shown = shownOutput(lesson, example);
      if (shown) t.match(outputs[index], patternOf(shown), `script ${index} prints what is shown`);
      else t.notMatch(outputs[index], /dtrace:|guest (panic|halted)/, `script ${index} runs without complaint`);
    }
    const again = (index, changes) => runCommand(t, changes?.arch ?? arch, lesson.examples[index], changes);
    await CLAIMS[lesson.file]({ t, arch, outputs, again });
  });
}

/** A page keeps its machine from one script to the next, unless a safeguard differs or the guest has died. */
eachGuest(t, "from the page, every script ends as it does in the lesson's text", long(), async (t, arch) => {
  let bench;
  let running;
  t.teardown(() => bench.close());
  const visitor = new Visitor((request) => bench.handle(request));
  for (const lesson of lessons) {
    for (const example of lesson.examples.filter(isFor(arch))) {
      if (running !== example.sabotage.join()) {
        bench?.close();
        const outbox = new Outbox(LIMITS, (json) => visitor.messages.push(JSON.parse(json)));
        bench = new Workbench({ boot: { arch, sabotage: example.sabotage, pace: 'fast' }, loads: [] }, outbox);
        running = example.sabotage.join();
      }
      const { status, output, aggregations } = await visitor.run(example);
      const shown = shownOutput(lesson, example);
      const name = `${lesson.file}: ${example.script.slice(0, 40).replace(/\s+/g, ' ')}`;
      if (status === 3) {
        t.match((await visitor.told('stopped')).reason, patternOf(shown), name);
        running = undefined;
      } else if (example.script.includes('@') && !example.script.includes('/0/')) {
        t.ok(status === 0 && aggregations.length > 0, name);
      } else if (shown) {
        t.match(squeeze(output), patternOf(shown), name);
      } else {
        t.equal(status, 0, name);
      }
    }
  }
});

t.test('a script can be pasted into a shell', async (t) => {
  const [lesson] = lessons;
  const example = lesson.examples[2];
  const define = 'dtlab() { "$NODE" "$CLI" "$@"; }';
  const env = { ...process.env, NODE: process.execPath, CLI };
  const output = execFileSync('sh', ['-c', `${define}\n${example.commandLine}`], {
    env,
    encoding: 'utf8',
    timeout: 120_000,
  });
  t.match(output, patternOf(shownOutput(lesson, example)));
});

for (const arch of GUESTS) {
  t.test(`${arch}: a program of one's own, as lesson 7 has it`, long(), async (t) => {
    const cwd = scratchFolder(t);
    const [, build, trace] = /^gcc (.*)\ndtlab (.*)/m.exec(lessons[6].markdown);
    writeFileSync(join(cwd, 'myprog.c'), 'int main(void) { return 42; }\n');
    execFileSync(`${arch}-linux-gnu-gcc`, splitCommand(build), { cwd });
    t.match(await dtlab([...splitCommand(trace), '--arch', arch], { cwd }), { status: 0, stdout: /main:return +42\n/ });
  });
}
