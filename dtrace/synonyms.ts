/**
 * Solaris's names in probe descriptions. A description that matches no probe as it stands, and names exactly one of
 * Solaris's modules or system calls, gets their counterparts. These are the same probes, under their own names.
 */
import { isLiteral, matchesProbe, synonymIn } from './glob.js';
import type { ProbeCatalog, ProbeDescription } from './probe.js';
import type { Clause } from './program.js';

const KERNEL_MODULES = ['genunix', 'unix'];

/** What a description that matches nothing would mean on Solaris, if it has one of Solaris's names. */
export function asOnSolaris(
  description: ProbeDescription,
  catalog: ProbeCatalog,
  kernelModule: string,
): ProbeDescription | undefined {
  if (KERNEL_MODULES.includes(description.module)) return { ...description, module: kernelModule, solaris: 'module' };
  const call: ProbeDescription = { ...description, solaris: 'function' };
  return isLiteral(description.function) && catalog.match(call).length > 0 ? call : undefined;
}

/**
 * On Solaris no call fires both `exec` and `exece`, so scripts list the two. Here a probe goes to only one of a clause's
 * descriptions: the one that gives its own name, or else the first. And `open64` leaves `open` to a script that names it
 * anywhere. `groups` has, for each clause in the source, what it was compiled to.
 */
export function withoutDoubles(groups: readonly (readonly Clause[])[], catalog: ProbeCatalog): Clause[] {
  const named = new Set(groups.flat().map(({ description }) => description.function));
  return groups.flatMap((group) => {
    const descriptions = [...new Set(group.map(({ description }) => description))];
    const own = descriptions.filter(({ solaris, id }) => !solaris && id === undefined);
    const taken = new Set<string>();
    const narrowed = new Map(
      descriptions.map((description) => {
        const probes = description.solaris ? catalog.match(description) : [];
        const doubles = probes.filter((probe) => {
          const key = `${probe.id} ${synonymIn(description, probe)?.use ?? ''}`;
          const isTwin = description.function === `${probe.function}64` && named.has(probe.function);
          const isDouble = isTwin || taken.has(key) || own.some((other) => matchesProbe(other, probe));
          taken.add(key);
          return isDouble;
        });
        if (doubles.length === 0) return [description, description];
        const except = new Set(doubles.map(({ id }) => id));
        return [description, doubles.length < probes.length ? { ...description, except } : undefined];
      }),
    );
    return group.flatMap((clause) => {
      const description = narrowed.get(clause.description);
      return description ? { ...clause, description } : [];
    });
  });
}
