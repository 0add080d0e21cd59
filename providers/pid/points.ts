/** The places in a function that the pid provider could name, and why it withholds some. */
import { isLiteral, matchesGlob } from '../../dtrace/glob.js';
import type { Address } from '../../emulator/cpu.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import { within } from '../patching/code.js';
import { BOUNDARIES, type Boundary, type FunctionSite, whyNoProbe } from '../patching/function-probes.js';
import type { Verdict } from '../patching/verdict.js';

export interface Point {
  /** "entry", "return", or an offset in hexadecimal. */
  readonly name: string;
  readonly point: FunctionSite['point'];
  readonly reason: string | undefined;
}

/** glibc's ways back from a signal handler. To unwind through a handler, C++ compares their bytes with known ones. */
const SIGNAL_RETURNS = new Set(['__restore_rt', '__rt_sigreturn_stub']);
const KNOWN_BY_BYTES = 'unwinders recognise this code by its bytes';

/** `followsChoice` says whether an indirect function stands for the implementation that it chooses. */
export function matchPoints(verdict: Verdict, symbol: ElfSymbol, pattern: string, followsChoice: boolean): Point[] {
  const boundariesOnly = pattern === 'entry' || pattern === 'return';
  const points = pointsOf(verdict, symbol, boundariesOnly, followsChoice).filter(({ name }) =>
    matchesGlob(pattern, name),
  );
  return points.length === 0 && isLiteral(pattern) ? whyNoOffset(verdict, pattern) : points;
}

function pointsOf(verdict: Verdict, symbol: ElfSymbol, boundariesOnly: boolean, followsChoice: boolean): Point[] {
  const { text, instructions, withheld } = verdict;
  const whole = SIGNAL_RETURNS.has(symbol.name) ? KNOWN_BY_BYTES : undefined;
  const whyNot = (boundary: Boundary) => {
    if (symbol.type !== 'ifunc') return whyNoProbe(verdict, boundary);
    if (!followsChoice)
      return 'it only chooses an implementation, and this pattern finds those; name it to probe the choice';
    return verdict.noReturn && `its choice of an implementation cannot be seen: ${verdict.noReturn}`;
  };
  const offset = (address: Address, reason: string | undefined): Point => {
    return { name: (address - text.start).toString(16), point: address, reason };
  };
  const boundaries = BOUNDARIES.map((name) => {
    return { name, point: name, reason: whole ?? whyNot(name) };
  });
  if (boundariesOnly) return boundaries;
  return [
    ...boundaries,
    ...instructions.filter((address) => within(text, address)).map((address) => offset(address, whole)),
    ...[...withheld].filter(([address]) => within(text, address)).map(([address, reason]) => offset(address, reason)),
  ];
}

/** An instruction that is named by its address. */
export function pointAt({ text, instructions, withheld }: Verdict, point: Address, name: string): Point {
  if (text.symbols.some((symbol) => SIGNAL_RETURNS.has(symbol.name))) return { name, point, reason: KNOWN_BY_BYTES };
  if (instructions.includes(point)) return { name, point, reason: undefined };
  const before = [...instructions, ...withheld.keys()].reduce(
    (last, at) => (at <= point ? Math.max(last, at) : last),
    text.start,
  );
  return { name, point, reason: withheld.get(before) ?? `it is ${point - before} bytes into an instruction` };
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
