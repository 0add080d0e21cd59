// Runs what the manual shows. In a `console` block each "$ " line is a command, and what follows is its output, with
// "..." for anything left out. Blank lines and spaces at the ends of lines do not count.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import t from 'tap';
import { CLI, ROOT, scratchFolder } from '../support/guests.js';

const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(join(ROOT, page), 'utf8') }));

const blocks = (text, language) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map((match) => match[1]);
const tidy = (text) =>
  text
    .split('\n')
    .map((line) => line.trimEnd())
    .filter(Boolean)
    .join('\n');
const run = promisify(execFile);

function patternOf(shown) {
  const literal = (text) => text.replace(/[^\w\s]/g, '\\$&');
  return new RegExp(
    `^${tidy(shown)
      .split(/\n?\.\.\.\n?/)
      .map(literal)
      .join('[^]*')}$`,
  );
}

/** A folder that looks like a project which has installed dtlab and tap. */
function project(t) {
  const folder = scratchFolder(t);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/dtlab'));
  symlinkSync(join(ROOT, 'node_modules/tap'), join(folder, 'node_modules/tap'));
  symlinkSync(join(ROOT, 'examples'), join(folder, 'examples'));
  symlinkSync(CLI, join(folder, 'dtlab'));
  return folder;
}

for (const { page, text } of pages) {
  t.test(page, async (t) => {
    const cwd = project(t);
    const env = { ...process.env, PATH: cwd + delimiter + process.env.PATH };
    for (const example of blocks(text, 'console').flatMap((block) => block.split(/^\$ /m).slice(1))) {
      const [, command, shown] = /^((?:\\\n|.)*)\n([\s\S]*)$/.exec(example);
      const { stdout } = await run('sh', ['-c', `exec 2>&1 </dev/null; ${command}; true`], {
        cwd,
        env,
        timeout: 120_000,
      });
      t.match(tidy(stdout), patternOf(shown), command);
    }
    for (const [, link] of text.matchAll(/\]\((?!https?:)([^)#]+)[^)]*\)/g)) {
      t.ok(existsSync(join(ROOT, dirname(page), link)), `the link to ${link} leads somewhere`);
    }
  });
}

t.test("the library's example passes", async (t) => {
  const cwd = project(t);
  writeFileSync(join(cwd, 'example.mjs'), blocks(pages.find(({ page }) => page === 'docs/library.md').text, 'js')[0]);
  const { stdout } = await run(process.execPath, ['example.mjs'], { cwd, timeout: 120_000 });
  t.match(stdout, /^ok 1 - dd writes .*x86_64[\s\S]*^ok 2 - dd writes .*sparc64/m);
});

t.test("the kernel's core stays a weekend's reading", async (t) => {
  const [, section] = /## A weekend's reading(.*?)\n## /s.exec(
    pages.find(({ page }) => page === 'docs/kernel.md').text,
  );
  const files = [...section.matchAll(/\]\(\.\.\/(kernel\/[^)]+)\)/g)].map(([, file]) => file);
  const lines = files.reduce((total, file) => total + readFileSync(join(ROOT, file), 'utf8').split('\n').length, 0);
  t.ok(lines > 3000 && lines < 4500, `${files.length} files, ${lines} lines`);
});
