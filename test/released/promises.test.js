// What was written against a release must go on working. 32e8ab0.tar.gz holds that release's own files, and never
// changes: its README, manual, lessons and examples, and the sources that have its --help and its exports. Whatever they
// tell a user to run is run here, as it stands, on today's build. Its images are in test/images/released.test.js.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { compile, compilerFor, lacks } from '../support/compile.js';
import { dtlab, LONG, ROOT, scratchFolder } from '../support/guests.js';
import { blocks, checkTranscript, pagesOf, project, transcripts, type } from '../support/manual.js';

const slow = LONG.skip;

const release = scratchFolder(t);
execFileSync('tar', ['-xzf', join(ROOT, 'test/released/32e8ab0.tar.gz'), '-C', release]);
const read = (path) => readFileSync(join(release, path), 'utf8');
const filesIn = (folder, ending) =>
  readdirSync(join(release, folder))
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`);
const pages = pagesOf(release);
const helpSources = [...filesIn('cli', '.ts'), 'api/command/usage.ts'].map(read).join('\n');

/** A user's project, with the files that the commands take for granted. */
function userProject(t, arch) {
  const folder = project(t, release);
  copyFileSync(join(release, 'examples/provider/locks.js'), join(folder, 'locks.js'));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  if (arch) copyFileSync(compile(arch, join(ROOT, 'test/released/myprog.c')), join(folder, 'myprog'));
  return folder;
}

t.test('the transcripts in its manual print what they show', async (t) => {
  const cwd = userProject(t);
  const all = pages.flatMap(({ text }) => transcripts(text));
  t.equal(all.length, 18);
  for (const transcript of all) {
    if (slow && transcript.command.startsWith('dtlab verify')) t.pass(transcript.command, { skip: slow });
    else await checkTranscript(t, cwd, transcript);
  }
});

/** The other commands: in `sh` blocks and the README's table, among the examples of --help, and atop each example. */
function otherCommands() {
  const command = /\bdtlab (?:trace|boot|verify|image|serve)\b(?:'[^']*'|[^'#`\n])*/g;
  const texts = [
    ...pages.flatMap(({ text }) => blocks(text, 'sh')),
    ...read('README.md').match(/\| `dtlab .*/g),
    ...helpSources.match(/^ {2}dtlab .*/gm),
    ...[...filesIn('examples', '.d'), 'examples/provider/locks.js'].flatMap((path) =>
      read(path).match(/ {3}dtlab .*/g),
    ),
  ];
  return [...new Set(texts.flatMap((text) => text.match(command) ?? []).map((found) => found.trim()))];
}

function reasonToSkip(command) {
  if (/kernel\.elf|my_function/.test(command)) return "needs a kernel of the user's own";
  if (/^dtlab verify( --arch \w+)?$/.test(command)) return 'the whole suite is a step of CI';
  if (slow && !/^dtlab trace .*(examples\/|locks\.js)/.test(command)) return slow;
  return /myprog|mine\.tar/.test(command) && lacks(compilerFor('x86_64'));
}

/** The options that come last win, and keep the server on the loopback, at a free port. */
async function checkServer(t, cwd, command) {
  const server = spawn('sh', ['-c', `exec ./${command} --host 127.0.0.1 --port 0`], { cwd, timeout: 120_000 });
  t.teardown(() => server.kill());
  const [said] = await Promise.race([once(server.stdout, 'data'), once(server, 'exit')]);
  const response = await fetch(/http:\/\/127\.0\.0\.1:\S+/.exec(said)[0]);
  t.match(await response.text(), /<title>.*dtlab/);
}

t.test('its other commands succeed', async (t) => {
  const cwd = userProject(t, lacks(compilerFor('x86_64')) ? undefined : 'x86_64');
  const commands = otherCommands();
  t.ok(commands.length > 30, `${commands.length} were found`);
  for (const command of commands) {
    await t.test(command, { skip: reasonToSkip(command) }, async (t) => {
      if (command.startsWith('dtlab serve')) return checkServer(t, cwd, command);
      // A whole suite takes up to a minute. The programs further down run two.
      const provider = /--provider (\w+)/.exec(command)?.[1] ?? 'syscall';
      const slice = command.startsWith('dtlab verify') ? ` --check hostile/${provider}` : '';
      const { status, output } = await type(cwd, command + slice);
      t.equal(status, command.includes('--sabotage') ? 1 : 0, 'the status', { output });
      if (slice) t.match(output, command.includes('--bail') ? /^Bail out! hostile/m : /^# 1 passed, 0 failed/m);
      else if (!command.includes('*(int *)8')) t.notMatch(output, /^dtrace: error|^dtlab: /m);
    });
  }
});

/** By rule, what the table in its docs/safety.md says happens with the safeguard, and without it. */
const SABOTAGE = {
  1: [/does not match any probes/, /trap storm/],
  2: [/^909090c3$/m, /^(?!909090c3)[0-9a-f]{8}$/m],
  4: [/x is 1/, /x is 2/],
  5: [/invalid address/, /-1/],
  6: [/invalid alignment/, /^-?\d+$/m],
  7: [/invalid address/, /^(\d+) (?!\1$)\d+$/m],
  8: [/invalid address \(0x8\)/, /guest panic/],
};

t.test('each safeguard makes the difference that it described', { skip: slow }, async (t) => {
  const cwd = userProject(t);
  const rows = [...read('docs/safety.md').matchAll(/^\| (\d) +\| (`+)(dtlab trace --sabotage .*?)\2 +\|/gm)];
  t.same(
    rows.map(([, rule]) => rule),
    Object.keys(SABOTAGE),
  );
  for (const [, rule, , command] of rows) {
    t.match((await type(cwd, command.replace(/--sabotage \S+/, ''))).output, SABOTAGE[rule][0]);
    t.match((await type(cwd, command)).output, SABOTAGE[rule][1], command);
  }
});

t.test("its lessons' scripts print what they show", { skip: slow }, async (t) => {
  const cwd = userProject(t);
  const squeeze = (text) => text.replace(/[ \t]+/g, ' ').replace(/^ | $/gm, '');
  const scripts = /^```sh\n(dtlab trace [^`]*(?:`[^`]+)*)\n```\n(?:\n```text\n(.*?)\n```)?/gms;
  const found = filesIn('lessons', '.md').flatMap((path) => [...read(path).matchAll(scripts)]);
  t.ok(found.length > 40, `${found.length} were found`);
  for (const [, command, shown] of found) {
    const { status, output } = await type(cwd, command);
    if (shown === undefined) {
      t.equal(status, 0, command, { output });
      continue;
    }
    const lines = squeeze(shown)
      .replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
      .replaceAll('\\.\\.\\.', '.*')
      .split('\n');
    t.match(squeeze(output), new RegExp(lines.map((line) => `${line}$`).join('[^]*?'), 'm'), command);
  }
});

/** Runs a `js` block of the manual, with a line after it that prints what it came to. */
async function runExample(t, { page, index, arch, ending = '' }) {
  const cwd = userProject(t, arch);
  writeFileSync(join(cwd, 'example.js'), blocks(read(page), 'js')[index] + ending);
  const { status, output } = await type(cwd, 'node example.js');
  t.equal(status, 0, 'the status', { output });
  return output;
}

t.test("the library's example passes", async (t) => {
  const output = await runExample(t, { page: 'docs/library.md', index: 0 });
  t.match(output, /^ok 1 - dd writes .*x86_64[\s\S]*^ok 2 - dd writes .*sparc64/m);
});

const VERDICT = 'console.log(ok, results.filter(({ skipped }) => !skipped).length);';

t.test('a program verifies the outside provider', { skip: slow }, async (t) => {
  const ending = `${VERDICT} lab.close();`;
  t.match(await runExample(t, { page: 'docs/writing-providers.md', index: 1, ending }), /^true [1-9]\d*$/m);
});

t.test('a program verifies pid on its own workload', { skip: slow || lacks(compilerFor('sparc64')) }, async (t) => {
  const output = await runExample(t, { page: 'docs/safety.md', index: 0, arch: 'sparc64', ending: VERDICT });
  t.match(output, /^true [1-9]\d*$/m);
});

t.test('every name that it exported is exported', async (t) => {
  const namesIn = (text) => [...text.matchAll(/\{(.*?)\}|function (\w+)/gs)].flatMap(([all]) => all.match(/\w+/g));
  const today = namesIn(readFileSync(join(ROOT, 'dist/index.d.ts'), 'utf8'));
  const promised = namesIn(read('api/index.ts'));
  t.ok(promised.includes('boot') && promised.includes('VerifyReport'));
  t.same(
    promised.filter((name) => name !== 'type' && !today.includes(name)),
    [],
  );
});

t.test('every option in its --help is in the help of today', async (t) => {
  const optionsIn = (text) => text.match(/(?<=^ {2}(-\w, )?)--?[a-zA-Z][\w-]*/gm);
  const helps = await Promise.all(['trace', 'verify', 'image', 'serve'].map((name) => dtlab([name, '--help'])));
  const today = optionsIn(helps.map(({ stdout }) => stdout).join(''));
  const promised = optionsIn(helpSources);
  t.ok(promised.length > 30, `${promised.length} were found`);
  t.same(
    promised.filter((option) => !today.includes(option)),
    [],
  );
});
