import { type Entry, sizeOf } from './entries.js';
import type { Image } from './image.js';

const TYPE_LETTERS = { file: '-', directory: 'd', symlink: 'l' };

function modeText({ type, mode }: Entry): string {
  const triple = (shift: number, special: number, letter: string) => {
    const bits = mode >> shift;
    const [executable, plain] = mode & special ? [letter, letter.toUpperCase()] : ['x', '-'];
    return `${bits & 4 ? 'r' : '-'}${bits & 2 ? 'w' : '-'}${bits & 1 ? executable : plain}`;
  };
  return TYPE_LETTERS[type] + triple(6, 0o4000, 's') + triple(3, 0o2000, 's') + triple(0, 0o1000, 't');
}

/** A name comes from the image, so it must not be able to drive the user's terminal. */
function printable(name: string): string {
  return name.replace(/\p{Cc}/gu, '?');
}

function entryLine(entry: Entry): string {
  const size = entry.type === 'file' ? String(sizeOf(entry)) : '';
  const target = entry.type === 'symlink' ? ` -> ${entry.target}` : '';
  return `${modeText(entry)} ${size.padStart(9)} ${printable(entry.path + target)}`;
}

/** What `dtlab image ls` prints. */
export function listImage({ manifest, kernel, types, entries }: Image): string {
  const functions = kernel.symbols.functions().length;
  const lines = [
    `format        ${manifest.format}`,
    `architecture  ${manifest.architecture}`,
    ...(manifest.stamp === undefined ? [] : [`stamp         ${printable(manifest.stamp)}`]),
    `kernel        ${kernel.bytes.length} bytes, ${functions} functions, ${types.types.length} types`,
    '',
    ...entries.map(entryLine),
  ];
  return `${lines.join('\n')}\n`;
}
