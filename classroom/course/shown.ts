/**
 * The output that a lesson shows after a script. It is real, so some of it would change with every build of the kernel.
 * Each line that is shown must still be printed, but for spacing, addresses and the numbers of probes, and:
 *
 *   ```text            in that order
 *   ```text varies     in any order, with any numbers and any length of bar
 *   ```text excerpt    as either; and bringing it up to date keeps to the lines that the author chose
 */
import type { Block } from './blocks.js';

const ADDRESS = /\+0x[\da-f]+|\b(0x)?(?=[a-f]*\d)[\da-f]{9,}\b|\b0x[\da-f]{5,}\b|(?<=\(ID )\d+/g;
const FIGURE = /-?\d+|(?<=\|)@* /g;

function outline(line: string, { info }: Block): string {
  const plain = line.trim().replace(/\s+/g, ' ').replace(ADDRESS, '#');
  return info.includes('varies') ? plain.replace(FIGURE, '#') : plain;
}

/** For each line that is shown, the line of the output that it stands for. */
function match(block: Block, output: string): (string | undefined)[] {
  const lines = output.split('\n').map((line) => ({ line, outline: outline(line, block) }));
  return block.text.split('\n').map((shown) => {
    const wanted = outline(shown, block);
    if (wanted === '') return '';
    const at = lines.findIndex(({ outline }) => outline === wanted);
    if (at < 0) return undefined;
    return (block.info.includes('varies') ? lines[at] : lines.splice(0, at + 1)[at]).line;
  });
}

/** The first line that is shown and was not printed. */
export function untrueLine(block: Block, output: string): string | undefined {
  return block.text.split('\n')[match(block, output).indexOf(undefined)];
}

/** What the block should hold now. */
export function refreshed(block: Block, output: string): string {
  const matched = match(block, output);
  const keepsChoice = block.info.includes('excerpt') && block.text !== '' && !matched.includes(undefined);
  const lines = (keepsChoice ? (matched as string[]) : output.split('\n')).map((line) => line.trimEnd());
  const margin = Math.min(...lines.filter((line) => line !== '').map((line) => line.search(/\S/)));
  return lines
    .map((line) => line.slice(margin))
    .join('\n')
    .replace(/^\n+|\n+$/g, '');
}
