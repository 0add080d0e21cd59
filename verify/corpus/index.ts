import type { Architecture } from '../../emulator/cpu.js';
import { SPARC_CORPUS } from './sparc.js';
import type { Specimen } from './specimen.js';
import { X86_CORPUS } from './x86.js';

export { specimenProgram } from './program.js';
export { assemble, checkVerdict, codeOf, type Specimen } from './specimen.js';

export const CORPUS: Readonly<Record<Architecture, readonly Specimen[]>> = {
  x86_64: X86_CORPUS,
  sparc64: SPARC_CORPUS,
};
