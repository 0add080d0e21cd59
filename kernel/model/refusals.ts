/** The illegal instructions that programs have run into, kept so that a death by SIGILL can be explained. */
import type { RefusedInstruction } from '../../emulator/processor.js';

/** Of processes. */
const REMEMBERED = 64;

export class Refusals {
  /** The last of each process, in the order in which they came. */
  private readonly byPid = new Map<number, RefusedInstruction>();

  note(pid: number, instruction: RefusedInstruction): void {
    const { byPid } = this;
    byPid.delete(pid);
    byPid.set(pid, instruction);
    if (byPid.size > REMEMBERED) byPid.delete([...byPid.keys()][0]);
  }

  of(pid: number): RefusedInstruction | undefined {
    return this.byPid.get(pid);
  }

  /** The latest of any process that was started after this one, as its children were. */
  ofLater(pid: number): RefusedInstruction | undefined {
    return [...this.byPid].filter(([other]) => other > pid).at(-1)?.[1];
  }
}
