/** The files of the page and of its course. They are read at the start, so no request ever names a host file. */
import { readdirSync, readFileSync } from 'node:fs';
import { extname, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Course } from './course/course.js';

/** This file runs from a folder of dist/. */
export const BUNDLED_LESSONS = fileURLToPath(new URL('../../lessons', import.meta.url));

const TEXT = '; charset=utf-8';
const PAGE_TYPES: Readonly<Record<string, string>> = {
  '.html': `text/html${TEXT}`,
  '.js': `text/javascript${TEXT}`,
  '.css': `text/css${TEXT}`,
  '.json': 'application/json',
  '.txt': `text/plain${TEXT}`,
};
/** A course's other files are only ever downloaded, so none of them can be a script of the page's. */
const COURSE_TYPES: Readonly<Record<string, string>> = {
  ...Object.fromEntries(['png', 'jpeg', 'gif', 'webp', 'avif'].map((kind) => [`.${kind}`, `image/${kind}`])),
  ...Object.fromEntries(['c', 'h', 'd', 'txt'].map((kind) => [`.${kind}`, `text/plain${TEXT}`])),
  '.jpg': 'image/jpeg',
  '.svg': 'image/svg+xml',
};

export function builtFile(name: string): Buffer {
  return readFileSync(new URL(`../page/${name}`, import.meta.url));
}

/** By their paths from the page. */
export function readAssets({ lessons, files }: Course): Map<string, Uint8Array> {
  return new Map<string, Uint8Array>([
    ...['index.html', 'page.js', 'page.css', 'licences.txt'].map((name) => [name, builtFile(name)] as const),
    ['lessons.json', Buffer.from(JSON.stringify(lessons))],
    ...Array.from(files, ([path, bytes]) => [`lessons/${path}`, bytes] as const),
  ]);
}

export function typeOf(path: string): string {
  const types = path.startsWith('lessons/') ? COURSE_TYPES : PAGE_TYPES;
  return types[extname(path).toLowerCase()] ?? 'application/octet-stream';
}

/** What a machine reads of the package as it runs: the bundled images, and their sources. */
export function* packageFiles(): Generator<[path: string, bytes: Uint8Array]> {
  for (const folder of ['images/prebuilt', 'images/user', 'kernel']) {
    const base = new URL(`../../${folder}/`, import.meta.url);
    const names = readdirSync(base, { recursive: true, encoding: 'utf8' }).map((name) => name.replaceAll(sep, '/'));
    for (const name of names.filter((each) => /\.(tar|[chS])$/.test(each)).sort()) {
      yield [`${folder}/${name}`, readFileSync(new URL(name, base))];
    }
  }
}
