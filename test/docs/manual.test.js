// The README and the manual: their commands print what they show, and their links lead somewhere.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { ROOT } from '../support/guests.js';
import { blocks, checkTranscript, pagesOf, project, transcripts, type } from '../support/manual.js';

const pages = pagesOf(ROOT);

/** The names that GitHub gives to the headings of a page. */
const anchorsOf = (text) =>
  [...text.matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

for (const { page, text } of pages) {
  t.test(page, async (t) => {
    const cwd = project(t);
    for (const transcript of transcripts(text)) await checkTranscript(t, cwd, transcript);
    for (const [, link, file, anchor] of text.matchAll(/\]\((?!https?:)(([^)#]*)(?:#([^)]*))?)\)/g)) {
      const path = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
      const found = existsSync(path) && (!anchor || anchorsOf(readFileSync(path, 'utf8')).includes(anchor));
      t.ok(found, `the link to ${link} leads somewhere`);
    }
  });
}

t.test('the README leads to every page', async (t) => {
  const [readme, ...manual] = pages;
  t.same(
    manual.map(({ page }) => page).filter((page) => !readme.text.includes(`](${page})`)),
    [],
  );
});

t.test("the README's race loses updates, and the same ones again", async (t) => {
  const cwd = project(t);
  const { command } = transcripts(pages[0].text).find(({ varies }) => varies);
  const { output } = await type(cwd, command);
  const [firings, n] = output.match(/\d+/g).map(Number);
  t.ok(n > 0 && n < firings, output);
  t.equal((await type(cwd, command)).output, output);
});

t.test("the library's example passes", async (t) => {
  const cwd = project(t);
  writeFileSync(join(cwd, 'example.mjs'), blocks(pages.find(({ page }) => page === 'docs/library.md').text, 'js')[0]);
  const { status, output } = await type(cwd, 'node example.mjs');
  t.equal(status, 0);
  t.match(output, /^ok 1 - dd writes .*x86_64[\s\S]*^ok 2 - dd writes .*sparc64/m);
});

t.test("the kernel's core stays a weekend's reading", async (t) => {
  const [, section] = /## A weekend's reading(.*?)\n## /s.exec(
    pages.find(({ page }) => page === 'docs/kernel.md').text,
  );
  const files = [...section.matchAll(/\]\(\.\.\/(kernel\/[^)]+)\)/g)].map(([, file]) => file);
  const lines = files.reduce((total, file) => total + readFileSync(join(ROOT, file), 'utf8').split('\n').length, 0);
  t.ok(lines > 3000 && lines < 4500, `${files.length} files, ${lines} lines`);
});
