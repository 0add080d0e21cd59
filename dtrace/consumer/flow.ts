/** Works out the arrows and indents of `flowindent`, for one CPU's records. */
import type { EnabledProbe } from '../program.js';
import type { Flow } from './events.js';

export class FlowTracker {
  #depth = 0;
  #previous: EnabledProbe | undefined;

  /** `next` is the enabling of the record that follows, if the buffer has one. */
  step(current: EnabledProbe, next: EnabledProbe | undefined): Flow {
    const { name } = current.probe;
    const previous = this.#previous;
    this.#previous = next && current;
    if (/(^|-)entry$/.test(name) && !sameFiring(previous, current)) return { direction: 'entry', depth: this.#depth++ };
    if (/(^|-)return$/.test(name) && !sameFiring(current, next)) {
      this.#depth = Math.max(this.#depth - 1, 0);
      return { direction: 'return', depth: this.#depth };
    }
    return { direction: 'none', depth: this.#depth };
  }
}

/** A firing runs its clauses in the order of their EPIDs. So if the EPID does not rise, the function has recursed. */
function sameFiring(earlier: EnabledProbe | undefined, later: EnabledProbe | undefined): boolean {
  return earlier !== undefined && earlier.probe === later?.probe && earlier.epid < later.epid;
}
