import type { Baseline } from './baseline.js';
import type { Scenario } from './check.js';

/** What every check is made from. */
export interface Setup extends Scenario {
  /** How the workload behaves untraced. It is found out once, when it is first wanted. */
  baseline(): Promise<Baseline>;
}
