/** A course is a folder of lessons in Markdown, with the pictures and files that they refer to. */
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { UsageError } from '../../api/command/arguments.js';
import { RequestError } from '../../api/errors.js';
import type { Example, Lesson } from '../protocol.js';
import { type Block, blocksOf, proseOf, rewritten } from './blocks.js';
import { COMMAND, readExample } from './example.js';
import { type Exercise, readExercise, taskOf } from './exercise.js';

export interface Course {
  readonly lessons: readonly Lesson[];
  readonly exercises: readonly Exercise[];
  /** Only those that a lesson refers to, so that solutions and marks may lie beside them. By their paths in the folder. */
  readonly files: ReadonlyMap<string, Uint8Array>;
  readonly manuscripts: readonly Manuscript[];
}

/** A lesson as its author has it. */
export interface Manuscript {
  readonly file: string;
  readonly path: string;
  readonly markdown: string;
  /** `shown` is the `text` block that follows. */
  readonly scripts: readonly { readonly block: Block; readonly example: Example; readonly shown?: Block }[];
  readonly exercises: readonly { readonly block: Block; readonly exercise: Exercise }[];
  /** What is wrong with its links. */
  readonly problems: readonly string[];
}

const SHELLS = ['sh', 'shell', 'bash', ''];
const LINK = /(!?)\[[^\]]*\]\(\s*(?:<([^>]*)>|([^\s)]+))|^ {0,3}\[[^\]]+\]:\s*<?([^\s>]+)/gm;
const LARGEST_FILE = 32 * 2 ** 20;

/** Throws a RequestError that says where. */
export function readCourse(folder: string): Course {
  const names = lessonNames(folder);
  const files = new Map<string, Uint8Array>();
  const manuscripts = names.map((file) => readManuscript(folder, file, names, files));
  const exercises = manuscripts.flatMap((each) => each.exercises.map(({ exercise }) => exercise));
  const twice = exercises.find(({ name }, index) => exercises.findIndex((other) => other.name === name) < index);
  if (twice) throw new RequestError(`${folder}: two exercises are called ${twice.name}; give one another with "name:"`);
  return { lessons: manuscripts.map(lessonOf), exercises, files, manuscripts };
}

function lessonNames(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new RequestError(`${folder} is not a folder`);
  const names = readdirSync(folder).filter((file) => /^[^.].*\.md$/.test(file) && !/^readme\.md$/i.test(file));
  if (names.length === 0) throw new RequestError(`${folder} has no lessons, which are files such as 01-first.md`);
  return names.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
}

function readManuscript(folder: string, file: string, lessons: string[], files: Map<string, Uint8Array>): Manuscript {
  const path = join(folder, file);
  const markdown = textOf(readInside(folder, file) ?? refuse(`${path} is not a readable file inside the folder`), path);
  const blocks = blocksOf(markdown);
  const readScript = (name: string) => {
    const bytes = readInside(folder, name);
    return bytes && textOf(bytes, join(folder, name));
  };

  const scripts = blocks.flatMap((block, index) => {
    if (!SHELLS.includes(block.info[0]) || !COMMAND.test(block.text)) return [];
    const next = blocks[index + 1];
    const follows = next?.info[0] === 'text' && markdown.slice(block.outer[1], next.outer[0]).trim() === '';
    const example = readExample(block.text, !block.info.includes('console'), readScript);
    return { block, example, shown: follows ? next : undefined };
  });
  const exercises = blocks.flatMap((block) => {
    try {
      const name = file.slice(0, -'.md'.length).replace(/[^\w-]+/g, '-');
      return block.info[0] === 'exercise' ? { block, exercise: readExercise(block.text, name) } : [];
    } catch (error) {
      throw error instanceof UsageError ? new RequestError(`${path}:${block.line}: ${error.message}`) : error;
    }
  });

  const problems = Array.from(proseOf(markdown).matchAll(LINK)).flatMap(([, isImage, ...targets]) => {
    const target = targets.join('');
    if (/^([a-z][a-z\d+.-]*:|\/\/)/i.test(target)) {
      return isImage && !target.startsWith('data:') ? `the picture ${target} must be a file in the folder` : [];
    }
    const name = posix.normalize(decoded(target.replace(/[#?].*/, '')));
    if (name === '.' || lessons.includes(name)) return [];
    const bytes = readInside(folder, name);
    if (bytes) files.set(name, bytes);
    return bytes ? [] : `it refers to ${target}, which is not a file of at most 32 MiB inside the folder`;
  });
  return { file, path, markdown, scripts, exercises, problems };
}

function lessonOf({ file, markdown, scripts, exercises }: Manuscript): Lesson {
  const outsideBlocks = rewritten(
    markdown,
    blocksOf(markdown).map((block) => [block, '']),
  );
  return {
    file,
    title: /^# +(.*)/m.exec(outsideBlocks)?.[1].replaceAll('`', '') ?? file,
    markdown: rewritten(
      markdown,
      exercises.map(({ block, exercise }) => [block, exercise.name]),
    ),
    examples: scripts.map(({ example }) => example),
    exercises: exercises.map(({ exercise }) => taskOf(exercise)),
  };
}

/** What students get must not lead out of the folder, by ".." or by a link. */
function readInside(folder: string, name: string): Uint8Array | undefined {
  try {
    const path = realpathSync(join(folder, name));
    const stats = statSync(path);
    const inside = !/^(\/|\.\.\/)/.test(name) && path.startsWith(realpathSync(folder) + sep);
    return inside && stats.isFile() && stats.size <= LARGEST_FILE ? readFileSync(path) : undefined;
  } catch {
    return undefined;
  }
}

/** Editors on Windows write UTF-16, byte-order marks and CRLF. */
export function textOf(bytes: Uint8Array, path: string): string {
  const encoding = ['utf-16le', 'utf-16be'][[0xfffe, 0xfeff].indexOf(256 * bytes[0] + bytes[1])];
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    return refuse(`${path} is not in UTF-8; save it as that`);
  }
}

function decoded(target: string): string {
  try {
    return decodeURIComponent(target);
  } catch {
    return target;
  }
}

function refuse(message: string): never {
  throw new RequestError(message);
}
