/** The modules of a process, and the names that each answers to in a description. */
import { matchesGlob } from '../../../dtrace/glob.js';
import type { ProbeName } from '../../../dtrace/probe.js';
import type { Address } from '../../../emulator/cpu.js';
import type { ObjectFile } from '../../../images/elf/object-file.js';
import type { Guest } from '../../../kernel/model/guest.js';
import { A_OUT, aliasesOf, LIBC, libraryName } from '../../../kernel/model/module-names.js';

export type ModuleNames = Pick<ProbeName, 'module' | 'moduleAliases'>;

export interface MatchedModule {
  readonly file: ObjectFile;
  readonly names: ModuleNames;
}

export function isStaticProgram({ linking }: ObjectFile): boolean {
  return !linking?.interpreter && !linking?.soname && !linking?.needed.length;
}

/** The program, the libraries that it has, and those that its loader has yet to bring: whichever the description means. */
export function matchModules({ executables }: Guest, proc: Address, description: ProbeName): MatchedModule[] {
  const executable = executables.of(proc);
  if (!executable) return [];
  const names = matchProgram(description, executable.name, isStaticProgram(executable.file));
  const libraries = executables.librariesOf(proc).flatMap((file) => {
    const [module, moduleAliases] = [libraryName(file), aliasesOf(file)];
    const matches = [module, ...moduleAliases].some((name) => matchesGlob(description.module, name));
    return matches ? { file, names: { module, moduleAliases } } : [];
  });
  return names ? [{ file: executable.file, names }, ...libraries] : libraries;
}

/**
 * `probemod` shows "a.out" if the description used that, and otherwise the file's name. A static link keeps no record
 * of which functions came from libc. So `libc:malloc` can be met, but `libc:*` would wrongly take in the whole program.
 */
function matchProgram(description: ProbeName, name: string, isStatic: boolean): ModuleNames | undefined {
  const matches = (candidate: string) => matchesGlob(description.module, candidate);
  const libc = isStatic ? LIBC : [];
  if (!matches(name) && matches(A_OUT)) return { module: A_OUT, moduleAliases: [name, ...libc] };
  const namesFunction = /[^*]/.test(description.function);
  if (matches(name) || (namesFunction && libc.some(matches))) return { module: name, moduleAliases: [A_OUT, ...libc] };
  return undefined;
}
