/**
 * The probes that a consumer's privileges let it see. It can neither list nor enable any other, so it cannot slow down,
 * or patch, what it may not look at. probe-context/access.ts decides about each firing.
 */
import { type Credentials, hasAll, type Privilege } from '../privileges.js';
import type { ProbeCatalog, ProbeDescription } from '../probe.js';
import { Reach } from '../probe-context/access.js';
import type { Target } from '../target.js';
import type { PublishedProbe } from './catalog.js';

/** These fire on behalf of a process. Any other provider of the kernel's may fire for anybody, or for nobody. */
const USER_PROVIDERS = ['syscall', 'profile', 'proc'];

export class Visibility {
  readonly isFull: boolean;

  constructor(
    private readonly credentials: Credentials,
    private readonly target: Pick<Target, 'userOf'>,
  ) {
    this.isFull = hasAll(credentials);
  }

  filter(probes: readonly PublishedProbe[]): readonly PublishedProbe[] {
    if (this.isFull) return probes;
    const users = new Map<number, number | undefined>();
    return probes.filter((probe) => this.whyHidden(probe, users) === undefined);
  }

  /** `users` saves asking about one process for each of its probes. */
  whyHidden(probe: PublishedProbe, users = new Map<number, number | undefined>()): string | undefined {
    const { privileges, uid } = this.credentials;
    const needs = (privilege: Privilege) =>
      privileges.includes(privilege) ? undefined : `it needs the privilege ${privilege}`;
    const { owner } = probe;
    const pid = owner.processOf?.(probe);
    if (pid !== undefined) {
      if (!users.has(pid)) users.set(pid, this.target.userOf(pid));
      return needs('proc') ?? (users.get(pid) === uid ? undefined : "it is in another user's process");
    }
    if (owner.name === 'dtrace' || privileges.includes('kernel')) return undefined;
    return needs(USER_PROVIDERS.includes(owner.name) ? 'user' : 'kernel');
  }

  /** The catalog as the consumer's compiler and `-l` have it. Of hidden probes it says only that there are some. */
  catalog(whole: ProbeCatalog): ProbeCatalog {
    if (this.isFull) return whole;
    const published = (description: ProbeDescription) => whole.match(description) as readonly PublishedProbe[];
    return {
      match: (description) => this.filter(published(description)),
      attributes: (probe) => whole.attributes(probe),
      withheld: (description) => {
        const all = published(description);
        const reason = all.length > 0 && this.filter(all).length === 0 && this.whyHidden(all[0]);
        if (reason) return [{ ...description, reason }];
        return whole.withheld(description).filter((probe) => probe.absent || probe.provider === 'profile');
      },
    };
  }
}

/** Scripts keep time by `tick`, and start and end in `dtrace`, so those fire whoever is running. */
export function reachOf({ owner, name }: PublishedProbe): Reach {
  if (owner.name === 'dtrace') return Reach.Anywhere;
  if (owner.name !== 'profile') return Reach.OwnProcesses;
  return name.startsWith('tick') ? Reach.AnywhereSampling : Reach.OwnUserCode;
}
