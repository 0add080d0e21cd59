/**
 * A window on probe context, for lessons and for checking the safety rules. An observer runs on the host, so the guest
 * cannot tell that it is there. With none, no event is made. Addresses and registers are unsigned.
 */
import type { Difo } from '../dif/difo.js';
import type { Fault } from '../dif/numbers.js';
import type { Probe } from '../probe.js';
import type { EnabledProbe } from '../program.js';

export interface FiringObserver {
  (event: FiringEvent): void;
  /** It does without 'instruction' events, which cost far more than all the others. */
  readonly skipsSteps?: boolean;
}

export type FiringEvent =
  | { kind: 'enter' | 'exit'; probe: Probe; cpu: number }
  /** Each comes just after the guest's interrupt mask has been changed. */
  | { kind: 'mask' | 'unmask' }
  | { kind: 'clause'; enabled: EnabledProbe }
  | { kind: 'predicate'; passed: boolean }
  /** Comes before the instruction runs. `action` is counted as in an ErrorRecord. */
  | { kind: 'instruction'; difo: Difo; pc: number; action: number; registers: bigint[] }
  /** A load that has passed its checks is about to go to the guest. `flagged` tells whether rule 8's flag is set. */
  | { kind: 'guest-load'; address: bigint; size: number; flagged: boolean }
  /** The end of any load. One that a subroutine makes from the tracing space is not shown. */
  | { kind: 'load'; address: bigint; size: number; outcome: LoadOutcome; value?: bigint }
  /** A store by address. A store to a variable by name is plain from its instruction. */
  | { kind: 'store'; address: bigint; size: number; place: StorePlace; done: boolean }
  /** `bytes` is the record as it lies in the buffer, with its header. */
  | { kind: 'record'; enabled: EnabledProbe; speculative: boolean; offset: number; bytes: Uint8Array }
  | { kind: 'drop'; enabled: EnabledProbe }
  /** The fields are those of an ErrorRecord. */
  | { kind: 'abort'; enabled: EnabledProbe; action: number; offset: number; fault: Fault; value: bigint };

export type LoadOutcome = 'loaded' | 'misaligned' | 'device' | 'not-user' | 'unprivileged' | 'faulted';

/** Only a sabotaged runtime carries out a store `elsewhere`. One to `user` memory is a `copyout`. */
export type StorePlace = 'scratch' | 'variable' | 'user' | 'elsewhere';
