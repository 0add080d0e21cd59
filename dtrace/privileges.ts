/** What a consumer is allowed. runtime/visibility.ts keeps probes from it, and probe-context/access.ts the rest. */

/** illumos calls them dtrace_proc, dtrace_user and dtrace_kernel. */
export const PRIVILEGES = ['proc', 'user', 'kernel'] as const;
export type Privilege = (typeof PRIVILEGES)[number];

export interface Credentials {
  readonly uid: number;
  readonly privileges: readonly Privilege[];
}

export const ROOT: Credentials = { uid: 0, privileges: PRIVILEGES };

export function hasAll({ privileges }: Credentials): boolean {
  return PRIVILEGES.every((privilege) => privileges.includes(privilege));
}

/** Only root may look into the kernel, and nobody has more than the machine was booted with. */
export function credentialsOf(uid: number, most: readonly Privilege[]): Credentials {
  return { uid, privileges: most.filter((privilege) => uid === 0 || privilege !== 'kernel') };
}
