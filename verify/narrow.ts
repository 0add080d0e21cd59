/** Finds a smallest set of parts that still fails. */
import type { Check, Finding } from './check.js';

/** Each costs a boot and a run of the workload. Finding one culprit among 10,000 probes takes 14. */
const MOST_TRIALS = 80;

export interface Narrowed {
  /** What a run with just `parts` finds. */
  readonly finding: Finding;
  readonly parts: readonly string[];
  /** False if the search was given up, and some part might yet be left out. */
  readonly minimal: boolean;
}

export async function narrow(check: Check, first: Finding): Promise<Narrowed> {
  const { gravity } = first.harms[0];
  const tried = new Set<string>();
  let finding = first;
  let parts = first.parts;
  let gaveUp = false;

  /** A set that does less harm than the whole did would explain something else. */
  async function stillFails(fewer: readonly string[]): Promise<boolean> {
    const key = fewer.join('\n');
    if (fewer.length === 0 || fewer.length === parts.length || tried.has(key)) return false;
    gaveUp = tried.size >= MOST_TRIALS;
    if (gaveUp) return false;
    tried.add(key);
    const found = await check.run(new Set(fewer));
    if (found.harms.length === 0 || found.harms[0].gravity < gravity) return false;
    finding = found;
    parts = fewer;
    return true;
  }

  const suspects = new Set(first.harms.flatMap((harm) => harm.suspects));
  await stillFails(parts.filter((part) => suspects.has(part)));

  // Bisect for the shortest run of the open parts that fails along with the culprits. Its last is one more culprit.
  let open = parts;
  let culprits: string[] = [];
  while (open.length > 0 && !gaveUp && !(await stillFails(culprits))) {
    let [passes, fails] = [0, open.length];
    while (fails - passes > 1) {
      const middle = (passes + fails) >> 1;
      if (await stillFails([...open.slice(0, middle), ...culprits])) fails = middle;
      else passes = middle;
    }
    culprits = [open[passes], ...culprits];
    open = open.slice(0, passes);
  }

  // Bisection takes it that more probes never hide a failure. One that depends on timing need not be so kind.
  for (let index = 0; index < parts.length && !gaveUp; index++) {
    if (await stillFails(parts.toSpliced(index, 1))) index = -1;
  }
  return { finding, parts, minimal: !gaveUp };
}
