/** The places in a function that the pid provider could name, and why it withholds some. */
import { isLiteral, matchesGlob } from '../../dtrace/glob.js';
import type { Address } from '../../emulator/cpu.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import { within } from '../patching/code.js';
import { BOUNDARIES, type FunctionSite, whyNoProbe } from '../patching/function-probes.js';
import type { Verdict } from '../patching/verdict.js';

export interface Point {
  /** "entry", "return", or an offset in hexadecimal. */
  readonly name: string;
  readonly point: FunctionSite['point'];
  readonly reason: string | undefined;
}

/** glibc's ways back from a signal handler. To unwind through a handler, C++ compares their bytes with known ones. */
const SIGNAL_RETURNS = new Set(['__restore_rt', '__rt_sigreturn_stub']);

export function matchPoints(verdict: Verdict, symbol: ElfSymbol, pattern: string): Point[] {
  const boundariesOnly = pattern === 'entry' || pattern === 'return';
  const points = pointsOf(verdict, symbol, boundariesOnly).filter(({ name }) => matchesGlob(pattern, name));
  return points.length === 0 && isLiteral(pattern) ? whyNoOffset(verdict, pattern) : points;
}

function pointsOf(verdict: Verdict, symbol: ElfSymbol, boundariesOnly: boolean): Point[] {
  const { text, instructions, withheld } = verdict;
  const whole = SIGNAL_RETURNS.has(symbol.name) ? 'unwinders recognise this code by its bytes' : undefined;
  const indirect =
    symbol.type === 'ifunc'
      ? `it only chooses an implementation, once, at start-up; try *${symbol.name.replace(/^_+/, '')}_*`
      : undefined;
  const offset = (address: Address, reason: string | undefined): Point => {
    return { name: (address - text.start).toString(16), point: address, reason };
  };
  const boundaries = BOUNDARIES.map((name) => {
    return { name, point: name, reason: whole ?? indirect ?? whyNoProbe(verdict, name) };
  });
  if (boundariesOnly) return boundaries;
  return [
    ...boundaries,
    ...instructions.filter((address) => within(text, address)).map((address) => offset(address, whole)),
    ...[...withheld].filter(([address]) => within(text, address)).map(([address, reason]) => offset(address, reason)),
  ];
}

/** Explains a name that is an offset, but that of nothing in `pointsOf`. */
function whyNoOffset({ text, instructions, withheld }: Verdict, name: string): Point[] {
  if (!/^(0x)?[\da-f]+$/i.test(name)) return [];
  const point = text.start + Number.parseInt(name, 16);
  const offsetOf = (address: Address) => (address - text.start).toString(16);
  const because = (reason: string) => [{ name, point, reason }];
  if (point >= text.end) return because(`the function ends at offset ${offsetOf(text.end)}`);
  if (instructions.includes(point)) return because(`this offset is written ${offsetOf(point)}`);
  const before = Math.max(text.start, ...[...instructions, ...withheld.keys()].filter((address) => address <= point));
  return because(withheld.get(before) ?? `no instruction starts there; the one before is at ${offsetOf(before)}`);
}
