/**
 * The lessons are Markdown files in lessons/. Each script is a whole `dtlab trace` command in an `sh` block, so that it
 * can be pasted into a terminal. The page gets it taken apart, for its editor and its fields.
 */
import { readdirSync, readFileSync } from 'node:fs';
import type { Safeguard } from '../api/boot-options.js';
import { splitCommand } from '../api/command/arguments.js';
import type { Example, Lesson } from './protocol.js';

/** This file runs from a folder of dist/. */
const FOLDER = new URL('../../lessons/', import.meta.url);

export function readLessons(): Lesson[] {
  const files = readdirSync(FOLDER).filter((file) => /^\d+-.*\.md$/.test(file));
  return files.sort().map((file) => {
    const markdown = readFileSync(new URL(file, FOLDER), 'utf8').replaceAll('\r\n', '\n');
    const commands = Array.from(markdown.matchAll(/^```sh\n(dtlab trace .*?)\n```$/gms), ([, command]) => command);
    return { file, title: /^# (.*)/.exec(markdown)?.[1] ?? file, markdown, examples: commands.map(readExample) };
  });
}

function readExample(commandLine: string): Example {
  const words = splitCommand(commandLine).slice(2);
  const take = (option: string) => (words.includes(option) ? words.splice(words.indexOf(option), 2)[1] : undefined);
  const script = `${(take('-n') ?? '').trim()}\n`;
  const command = take('-c') ?? '';
  const arch = take('--arch');
  const sabotage: Safeguard[] = [];
  while (words.includes('--sabotage')) sabotage.push(take('--sabotage') as Safeguard);
  // The page records a firing of every script, and has a better way to show it.
  const options = words.filter((word) => word !== '--explain').map((word) => (/\s/.test(word) ? `'${word}'` : word));
  return { commandLine, script, command, options: options.join(' '), arch, sabotage };
}
