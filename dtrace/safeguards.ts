/** The safeguards that can be taken away, for lessons and for testing the tests, and what each one does. */
export const SAFEGUARDS = {
  'fbt-exclusions': 'providers withhold trap entry and exit, the tracing support and the fault check',
  'site-analysis': 'a provider patches only what it has proved it can run out of place',
  'interrupt-mask': 'interrupts are masked in probe context',
  'dif-validator': 'every DIF object is validated before it runs',
  'alignment-check': 'a misaligned load aborts the clause',
  'io-check': 'a load from device memory is refused before it happens',
  'fault-flag': "a per-CPU flag tells the kernel's fault handler that a load is DIF-directed",
  'per-cpu-flag': 'the flag that marks a load as DIF-directed belongs to one CPU',
  'cpu-sync': 'nothing is freed, reused or read as finished while a CPU may be in it',
  deadman: 'tracing that starves the system ends itself',
} as const;

export type Safeguard = keyof typeof SAFEGUARDS;

/** The safeguards that were taken away. Each is looked up once, at set-up, by the mechanism that it names. */
export type Sabotage = ReadonlySet<Safeguard>;
