// Runs what a page of the manual shows. In a `console` block each "$ " line is a command, and what follows is its output,
// with "..." for anything left out. Blank lines and spaces at the ends of lines do not count. Under `console varies`, whose
// numbers follow the kernel's timing, they may be any numbers.
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { CLI, ROOT, scratchFolder } from './guests.js';

/** The README and the manual under `root`. */
export function pagesOf(root) {
  return ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)]
    .filter((page) => page.endsWith('.md'))
    .map((page) => ({ page, text: readFileSync(join(root, page), 'utf8') }));
}

export const blocks = (text, language) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map((match) => match[1]);

const tidy = (text) =>
  text
    .split('\n')
    .map((line) => line.trimEnd())
    .filter(Boolean)
    .join('\n');

function patternOf(shown) {
  const literal = (text) => text.replace(/[^\w\s]/g, '\\$&');
  return new RegExp(
    `^${tidy(shown)
      .split(/\n?\.\.\.\n?/)
      .map(literal)
      .join('[^]*')}$`,
  );
}

/** A folder that looks like a project which has installed dtlab and tap, and has the examples that are under `root`. */
export function project(t, root = ROOT) {
  const folder = scratchFolder(t);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/dtlab'));
  symlinkSync(join(ROOT, 'node_modules/tap'), join(folder, 'node_modules/tap'));
  symlinkSync(join(root, 'examples'), join(folder, 'examples'));
  symlinkSync(CLI, join(folder, 'dtlab'));
  return folder;
}

/** Runs a command in a project, as a user would type it. `output` has both of its streams. */
export function type(cwd, command) {
  const env = { ...process.env, PATH: [cwd, process.env.PATH].join(delimiter) };
  const settings = { cwd, env, timeout: 600_000, maxBuffer: 2 ** 26 };
  return new Promise((resolve) => {
    execFile('sh', ['-c', `exec 2>&1 </dev/null; ${command}`], settings, (error, output) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, output }),
    );
  });
}

/** The commands of a page's `console` blocks, each with the output that is shown for it. */
export function transcripts(text) {
  return [...text.matchAll(/^```console( varies)?\n(.*?)^```/gms)].flatMap(([, varies, block]) =>
    block
      .split(/^\$ /m)
      .slice(1)
      .map((example) => {
        const [, command, shown] = /^((?:\\\n|.)*)\n([\s\S]*)$/.exec(example);
        return { command, shown, varies };
      }),
  );
}

export async function checkTranscript(t, cwd, { command, shown, varies }) {
  const blur = (text) => (varies ? text.replace(/\d+/g, 'N') : text);
  t.match(blur(tidy((await type(cwd, command)).output)), patternOf(blur(shown)), command);
}
