/** Which functions of a file a description means, and which places in them. */
import { isLiteral } from '../../dtrace/glob.js';
import type { ProbeDescription } from '../../dtrace/probe.js';
import type { Address } from '../../emulator/cpu.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import type { Analysis } from '../patching/analysis.js';
import { matchFunctions } from '../patching/function-probes.js';
import { isStaticProgram } from '../patching/process/module.js';
import type { Verdict } from '../patching/verdict.js';
import { matchPoints, type Point, pointAt } from './points.js';

/** In place of a function, this makes the probe's name an address. */
export const BY_ADDRESS = '-';

export interface Candidate {
  readonly name: string;
  readonly symbol?: ElfSymbol;
  /** Undefined if there is no function at the address. */
  readonly verdict: Verdict | undefined;
  readonly points: readonly Point[];
}

/** `biases` are those with which the process has loaded the file. */
export function findCandidates(
  description: ProbeDescription,
  file: ObjectFile,
  analysis: Analysis,
  biases: readonly number[],
): Candidate[] {
  const found =
    description.function === BY_ADDRESS
      ? atAddress(description.name, analysis, biases)
      : matchFunctions(analysis.code, description).map(({ text, symbol }) => {
          const verdict = analysis.verdict(text);
          const points = matchPoints(verdict, symbol, description.name, meansIndirect(description, file));
          return { name: symbol.name, symbol, verdict, points };
        });
  if (!file.linking?.relocatesText) return found;
  const reason = 'the loader changes the code of this file; compile it with -fPIC';
  return found.map((candidate) => ({ ...candidate, points: candidate.points.map((point) => ({ ...point, reason })) }));
}

/** Where implementations have symbols, a wide pattern finds them under those, and should not count each call twice. */
function meansIndirect({ function: pattern, name }: ProbeDescription, file: ObjectFile): boolean {
  if (isStaticProgram(file)) return isLiteral(pattern) && isLiteral(name);
  return file.isStripped || /[^*]/.test(pattern);
}

/** The address is the file's own, as objdump shows it, or the process's, as a stack does. */
function atAddress(name: string, analysis: Analysis, biases: readonly number[]): Candidate[] {
  const { code } = analysis;
  if (!/^(0x)?[\da-f]+$/i.test(name)) return [];
  const places = [0, ...biases].map((bias): Address => Number.parseInt(name, 16) - bias + code.bias);
  const point = places.find((address) => code.regionAt(address)?.executable);
  if (point === undefined) return [];
  const text = code.functionAt(point);
  const verdict = text && analysis.verdict(text);
  const reason = 'neither a symbol nor .eh_frame says that there is a function here';
  return [{ name: BY_ADDRESS, verdict, points: [verdict ? pointAt(verdict, point, name) : { name, point, reason }] }];
}
