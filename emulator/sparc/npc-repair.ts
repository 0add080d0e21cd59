/**
 * Before it calls an instruction hook, the engine stores the npc that it knew when it translated the instruction. In a
 * delay slot it knew none, and stores a mark instead, over the very target that it is about to jump to.
 */

import { readAddress, writeAddress } from '../address.js';
import { branchDistance, effectiveAddress, isIndirectJump } from './instructions.js';
import { BRANCH_TAKEN, NPC, PC } from './layout.js';

const AFTER_INDIRECT_JUMP = 1;
const AFTER_CONDITIONAL_BRANCH = 2;

/** It must have seen a delay slot's branch, if the two are in one block. So a hook may not begin inside a page. */
export class NpcRepair {
  private previous = 0;
  private readonly jumpTarget = new Int32Array(2);

  before(state: Int32Array, instruction: number): void {
    const npc = readAddress(state, NPC);
    if (npc === AFTER_INDIRECT_JUMP) {
      state.set(this.jumpTarget, NPC);
    } else if (npc === AFTER_CONDITIONAL_BRANCH) {
      const taken = (state[BRANCH_TAKEN] | state[BRANCH_TAKEN + 1]) !== 0;
      writeAddress(state, NPC, readAddress(state, PC) + (taken ? branchDistance(this.previous) - 4 : 4));
    }

    if (isIndirectJump(instruction)) effectiveAddress(state, instruction, this.jumpTarget, 0);
    this.previous = instruction;
  }
}
