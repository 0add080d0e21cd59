/**
 * Applies the remedies of remedies.ts: it covers an instruction as it is translated, and takes the trap that follows.
 *
 * The guest cannot tell such a trap from none. It ends no stretch, and lets no interrupt in. So one engine may need help
 * with an instruction where the other does not, and the run is still the same.
 */
import { readAddress, writeAddress } from '../address.js';
import { type Address, UNMAPPED } from '../cpu.js';
import type { Board } from '../processor.js';
import { RewrittenCode } from '../rewritten-code.js';
import type { Screen } from '../screen.js';
import { Execution, Fault } from './assists/execution.js';
import { CLTD, endsBlock } from './block-ends.js';
import type { X86Cpu } from './cpu.js';
import { decodeX86 } from './decode.js';
import { sparesRdx } from './division.js';
import { type Fetched, fetchBytes, fetchInstruction, IS_PREFIX, MAX_LENGTH, PrefixByte } from './fetch.js';
import { adoptFlags, publishFlags } from './float-status.js';
import { PAGE_SIZE, Page, walk } from './mmu.js';
import { type Assist, Cost, DIVISION, RULED_OPCODES, remedyFor, remedyForOverread } from './remedies.js';
import { Flag, Mode, State } from './state.js';
import { Vector } from './traps.js';

/** `push %es`, which long mode does not have. */
const ILLEGAL = 0x06;

/**
 * Every instruction that is translated comes here, and its opcode rules most of them out. The first 256 entries are
 * for opcodes of one byte, and the rest for those that follow 0f.
 */
const MAY_NEED_REMEDY = new Uint8Array(512).fill(1, 256);
// EVEX, VEX and XOP.
for (const opcode of [0x62, 0xc4, 0xc5, 0x8f]) MAY_NEED_REMEDY[opcode] = 1;
// The commonest after 0f: nop, cmov, jcc, setcc, imul, movzx and movsx.
for (const first of [0x40, 0x80, 0x90]) MAY_NEED_REMEDY.fill(0, 256 + first, 256 + first + 16);
for (const opcode of [0x1e, 0x1f, 0xaf, 0xb6, 0xb7, 0xbe, 0xbf]) MAY_NEED_REMEDY[256 + opcode] = 0;
for (const opcode of RULED_OPCODES) MAY_NEED_REMEDY[opcode > 0xff ? 256 + (opcode & 0xff) : opcode] = 1;

/** How far before its `idiv` a `cltd` is looked for, in bytes. */
const CLTD_REACH = 32;

export class Screening {
  private readonly state: Int32Array;
  private readonly stateBytes: Uint8Array;
  private readonly rewrittenCode: RewrittenCode;

  /** Of the block being translated, which lies in one page: that page's physical address. */
  private page = UNMAPPED;
  private pageIsWritable = false;
  /** The physical address of the block's last `cltd` so far. */
  private cltd = UNMAPPED;

  constructor(
    private readonly board: Board,
    private readonly cpu: X86Cpu,
  ) {
    const { state } = board.engine;
    this.state = state;
    this.stateBytes = new Uint8Array(state.buffer, state.byteOffset, state.byteLength);
    this.rewrittenCode = new RewrittenCode(board);
  }

  /** See `ProcessorModel.screen`. */
  screen(address: Address, startsBlock: boolean, screen: Screen): void {
    if (startsBlock) this.startBlock(address);
    if (this.page === UNMAPPED) return;
    const offset = address & (PAGE_SIZE - 1);
    const physical = this.page + offset;
    if (this.pageIsWritable) this.rewrittenCode.translating(physical, this.digest(address));
    if (offset <= PAGE_SIZE - MAX_LENGTH && !this.mayNeedRemedy(physical)) return;

    const fetched = this.fetch(address);
    const remedy = fetched && this.remedyFor(fetched);
    if (fetched === undefined || remedy === undefined) return;
    if (remedy.kind === 'step' && this.state[State.Mode] & Mode.Stepping) return;
    if (remedy === DIVISION && this.followsCltd(physical)) return;

    // The cover is as long as the instruction, so that a store to any byte of it drops the translation.
    const { bytes } = fetched;
    if (remedy.kind === 'rewrite') remedy.rewrite(bytes);
    else bytes.fill(PrefixByte.Idle).fill(ILLEGAL, -1);
    for (const [at, byte] of bytes.entries()) {
      screen.cover(
        offset + at < PAGE_SIZE ? physical + at : walk(this.state, this.board.memory, address + at, 0),
        byte,
      );
    }
  }

  /**
   * In a page that the program can write, each instruction is a block. Then none is translated that does not run, and
   * all engines agree on which have changed since they last ran.
   */
  endsBlock(address: Address): boolean {
    return this.pageIsWritable || endsBlock(this.board, address);
  }

  /** Takes an exception that the engine raised. Returns the one that the guest is to get, if any. */
  sift(vector: number): number | undefined {
    const { state, cpu } = this;
    if (state[State.Mode] & Mode.Stepping) return this.finishStep(vector);
    // unicorn.js reports a division's error at the start of its block, which may be the `cltd` before it.
    if (vector === Vector.DivideError && fetchBytes(state, this.board.memory, cpu.pc, 1)[0] === CLTD) cpu.pc += 1;

    const mayBeOverread = vector === Vector.PageFault && (state[State.Cr2] & (PAGE_SIZE - 1)) < 16;
    if (vector !== Vector.InvalidOpcode && !mayBeOverread) return vector;
    const fetched = this.fetch(cpu.pc);
    if (fetched === undefined) return vector;
    const isData = (state[State.ErrorCode] & Page.Fetch) === 0;
    const remedy = mayBeOverread ? isData && remedyForOverread(fetched) : this.remedyFor(fetched);
    if (!remedy || remedy.kind === 'rewrite') return vector;
    return remedy.kind === 'step' ? this.startStep() : this.carryOut(remedy, fetched);
  }

  private startBlock(address: Address): void {
    const { state, board } = this;
    const physical = walk(state, board.memory, address, 0);
    this.page = board.memory.contains(physical, 1) ? physical & -PAGE_SIZE : UNMAPPED;
    this.pageIsWritable =
      this.cpu.userMode && walk(state, board.memory, address, Page.User | Page.Writable) !== UNMAPPED;
    this.cltd = UNMAPPED;
  }

  private mayNeedRemedy(physical: number): boolean {
    const { bytes } = this.board.memory;
    if (bytes[physical] === CLTD) this.cltd = physical;
    let at = physical;
    for (; IS_PREFIX[bytes[at]] && at < physical + MAX_LENGTH; at++) if (bytes[at] === PrefixByte.Lock) return true;
    return MAY_NEED_REMEDY[bytes[at] === 0x0f ? 256 + bytes[at + 1] : bytes[at]] === 1;
  }

  /** Whether edx is sure to be 0 or -1 at this `idiv`, as it is in compiled code. The engine is then safe with it. */
  private followsCltd(physical: number): boolean {
    if (this.cltd === UNMAPPED || physical - this.cltd > CLTD_REACH) return false;
    for (let at = this.cltd + 1; at < physical; ) {
      const between = decodeX86(this.board.memory.bytes, at);
      if (between === undefined || !sparesRdx(between)) return false;
      at += between.length;
    }
    return true;
  }

  private fetch(address: Address): Fetched | undefined {
    return fetchInstruction(this.state, this.board.memory, address);
  }

  private remedyFor(fetched: Fetched) {
    return remedyFor(fetched, { mode: this.state[State.Mode], isWasm: this.board.engine.losesHelperTraps });
  }

  private digest(address: Address): number {
    return this.fetch(address)?.bytes.reduce((digest, byte) => Math.imul(digest ^ byte, 0x01000193), 1) ?? 0;
  }

  private carryOut(assist: Assist, fetched: Fetched): number | undefined {
    const { board, cpu, state } = this;
    const execution = new Execution(board, cpu, this.stateBytes, fetched);
    const end = execution.next;
    try {
      assist.carryOut(execution);
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      state[State.ErrorCode] = fault.errorCode;
      return fault.vector;
    }
    board.resumed(end | 0, assist === DIVISION ? this.costOfDivision() : assist.cost);
    writeAddress(state, State.Rip, execution.next);
    state[State.Mode] &= ~Mode.InterruptShadow;
    return state[State.Flags] & Flag.Trap ? Vector.Debug : undefined;
  }

  /** Whether a division near a `cltd` traps depends on where its block starts, so only one far from any may cost time. */
  private costOfDivision(): number {
    const { memory } = this.board;
    const physical = walk(this.state, memory, readAddress(this.state, State.Rip), 0);
    const start = Math.max(physical - CLTD_REACH, physical & -PAGE_SIZE);
    return memory.bytes.subarray(start, physical).includes(CLTD) ? Cost.none : Cost.trap;
  }

  /** The mode selects a translation that is not covered, and the trap flag brings the engine back after it. */
  private startStep(): undefined {
    const { state } = this;
    publishFlags(state);
    state[State.Mode] |= Mode.Stepping | Mode.InterruptShadow | (state[State.Flags] & Flag.Trap ? Mode.GuestSteps : 0);
    state[State.Flags] |= Flag.Trap;
    this.board.resumed(state[State.Rip], Cost.none);
  }

  private finishStep(vector: number): number | undefined {
    const { state } = this;
    const guestSteps = (state[State.Mode] & Mode.GuestSteps) !== 0;
    state[State.Mode] &= ~(Mode.Stepping | Mode.GuestSteps | Mode.InterruptShadow);
    if (!guestSteps) state[State.Flags] &= ~Flag.Trap;
    adoptFlags(state);
    this.board.charge(Cost.step);
    return vector === Vector.Debug && !guestSteps ? undefined : vector;
  }
}
