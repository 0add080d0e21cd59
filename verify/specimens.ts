/** The corpus of awkward functions, for the two checks that run it. */
import type { Architecture } from '../emulator/cpu.js';
import { CORPUS, type Specimen } from './corpus/index.js';

/** Each comes with a name that can stand in a probe's. Those that a wrong verdict really breaks come first. */
export function specimensOf(architecture: Architecture): { module: string; specimen: Specimen }[] {
  return CORPUS[architecture]
    .toSorted((a, b) => Number(b.foolsSweep ?? false) - Number(a.foolsSweep ?? false))
    .map((specimen) => ({ module: moduleOf(specimen), specimen }));
}

export const moduleOf = ({ name }: { readonly name: string }) => name.replace(/^an? /, '').replace(/\W+/g, '-');
