/** The bars of histograms. */
import type { Options } from '../options.js';
import { type ByteString, encodeText } from './bytes.js';

export type BarOptions = Pick<Options, 'aggzoom' | 'encoding'>;

/** What the bars of one histogram have in common. */
export interface Scale {
  /** The count that would fill the whole width. */
  readonly full: number;
  readonly positives: boolean;
  readonly negatives: boolean;
  readonly blocks: boolean;
}

const WIDTH = 40;
/** Under `aggzoom`, the share of the width that the longest bar takes. */
const ZOOMED = 0.95;

const EIGHTHS = ['', ...'▏▎▍▌▋▊▉'];
const ASCII_HEIGHTS = '__xxxxXX';
const DEPTHS = 'vvvvVV';
const BLOCK_HEIGHTS = '▁▂▃▄▅▆▇█';

export function scaleOf(counts: readonly bigint[], options: BarOptions): Scale {
  const sizes = counts.map((count) => Math.abs(Number(count)));
  return {
    full: options.aggzoom ? sizes.reduce((a, b) => Math.max(a, b), 0) / ZOOMED : sizes.reduce((a, b) => a + b, 0),
    positives: counts.some((count) => count > 0n),
    negatives: counts.some((count) => count < 0n),
    blocks: options.encoding === 'utf8',
  };
}

/** For `agghist`, libdtrace cuts the zoomed count down to an integer, from a product that is wider than a double. */
export function chartScaleOf(counts: readonly bigint[], options: BarOptions): Scale {
  const scale = scaleOf(counts, options);
  const longest = BigInt(Math.round(scale.full * ZOOMED));
  return options.aggzoom ? { ...scale, full: Number((longest * BigInt(2 ** 52 * (1 / ZOOMED))) >> 52n) } : scale;
}

export function barHeading(title: string, width: number): ByteString {
  return `\n${title.padStart(width)}  ------------- Distribution ------------- count    \n`;
}

/** The rest of a line after its label. Negative counts grow leftwards, so the axis moves to make room for them. */
export function barLine(count: bigint, normal: bigint, scale: Scale): ByteString {
  let left = 0;
  if (scale.negatives) left = scale.positives ? WIDTH / 2 : WIDTH;
  const right = WIDTH - left;
  const length = count === 0n ? 0 : (Math.abs(Number(count)) * (count < 0n ? left : right)) / scale.full;
  const bar = scale.blocks && !scale.negatives ? blockBar(length) : '@'.repeat(Math.round(length));
  const bars = `${(count < 0n ? bar : '').padStart(left)}|${(count > 0n ? bar : '').padEnd(right)}`;
  return ` ${encodeText(bars)} ${String(count / normal).padEnd(9)}\n`;
}

function blockBar(length: number): string {
  const eighths = Math.floor(length * 8);
  return '█'.repeat(eighths >> 3) + EIGHTHS[eighths & 7];
}

/** A whole bucket in one character, for `aggpack`. */
export function packedBar(count: bigint, scale: Scale): ByteString {
  if (count === 0n) return ' ';
  const heights = count < 0n ? DEPTHS : scale.blocks ? BLOCK_HEIGHTS : ASCII_HEIGHTS;
  return encodeText(heights[Math.round((Math.abs(Number(count)) * (heights.length - 1)) / scale.full)]);
}
