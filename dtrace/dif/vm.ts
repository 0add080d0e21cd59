/**
 * The DIF virtual machine (rule 5). It computes in its registers, and reaches all else through its Environment.
 *
 * A register is two slots of `words`, and is passed around as the index of the first. The cases of the big switch are
 * written `1 satisfies Op.Or` because V8 makes a jump table only of literal numbers.
 */
import { TRACING_SPACE_HIGH } from '../target.js';
import type { Difo } from './difo.js';
import { indexOf, labelOf, Op, opOf, r1Of, r2Of, rdOf, TupleType } from './encoding.js';
import type { FaultState } from './fault-state.js';
import {
  add,
  divide,
  isBelow,
  isLess,
  multiply,
  setPair,
  shiftLeft,
  shiftRight,
  subtract,
  toUnsigned,
} from './int64.js';
import { Fault } from './numbers.js';
import { Pushed, TupleStack } from './tuples.js';
import { MAX_BACKWARD_BRANCHES, RunawayClauseError } from './watchdog.js';

/** A DIFO made ready to run. */
export interface Executable {
  readonly difo: Difo;
  /** A private copy, so that nobody can change the code once it has been validated. */
  readonly code: Int32Array;
  readonly integers: Int32Array;
  /** Where its string table lies in the tracing space. */
  readonly strings: number;
}

export enum Scope {
  Global,
  Thread,
  Local,
}

/** Each of these may raise a fault. `to`, `from` and the like are registers. */
export interface Environment {
  /** The result is zero-extended. */
  load(address: number, size: number, user: boolean, to: number): void;
  store(address: number, size: number, from: number): void;
  copy(source: number, size: number, destination: number): void;
  allocate(size: number, to: number): void;
  compareStrings(a: number, b: number): number;
  loadElement(array: number, index: number, to: number): void;
  loadVariable(scope: Scope, id: number, to: number): void;
  storeVariable(scope: Scope, id: number, from: number): void;
  call(subroutine: number, to: number): void;
  /** Called before each instruction of a run that is being watched, or in which other CPUs may have a turn. */
  step(difo: Difo, pc: number): void;
}

/** Each of the three families of loads comes in this order: sb, sh, sw, ub, uh, uw, x. */
const LOAD_SIZES = Uint8Array.of(1, 2, 4, 1, 2, 4, 8);
const SIGNED_LOADS = 3;

export class Vm {
  readonly tuples = new TupleStack();
  /** The condition codes, which only branches read. */
  private equal = false;
  private less = false;
  private below = false;

  /** `registers` is the slot of %r0 in `words`. */
  constructor(
    private readonly words: Int32Array,
    readonly registers: number,
    private readonly fault: FaultState,
    private readonly environment: Environment,
  ) {}

  /** Returns the register that holds the result, which means nothing if a fault has been raised. */
  run(executable: Executable, watched: boolean): number {
    const { code } = executable;
    const { words, registers, fault, environment } = this;
    let backwardBranches = 0;
    this.tuples.count = 0;

    for (let pc = 0; pc < code.length; ) {
      if (watched) environment.step(executable.difo, pc);
      const instruction = code[pc];
      const op = opOf(instruction);
      const r1 = registers + 2 * r1Of(instruction);
      const r2 = registers + 2 * r2Of(instruction);
      const rd = registers + 2 * rdOf(instruction);
      let next = pc + 1;

      // biome-ignore format: one line for each instruction reads as a table
      switch (op) {
        case 1 satisfies Op.Or: setPair(words, rd, words[r1] | words[r2], words[r1 + 1] | words[r2 + 1]); break;
        case 2 satisfies Op.Xor: setPair(words, rd, words[r1] ^ words[r2], words[r1 + 1] ^ words[r2 + 1]); break;
        case 3 satisfies Op.And: setPair(words, rd, words[r1] & words[r2], words[r1 + 1] & words[r2 + 1]); break;
        case 4 satisfies Op.Sll: shiftLeft(words, r1, r2, rd); break;
        case 5 satisfies Op.Srl: shiftRight(words, r1, r2, rd, false); break;
        case 46 satisfies Op.Sra: shiftRight(words, r1, r2, rd, true); break;
        case 6 satisfies Op.Sub: subtract(words, r1, r2, rd); break;
        case 7 satisfies Op.Add: add(words, r1, r2, rd); break;
        case 8 satisfies Op.Mul: multiply(words, r1, r2, rd); break;
        case 9 satisfies Op.Sdiv: this.divide(r1, r2, rd, true, false); break;
        case 10 satisfies Op.Udiv: this.divide(r1, r2, rd, false, false); break;
        case 11 satisfies Op.Srem: this.divide(r1, r2, rd, true, true); break;
        case 12 satisfies Op.Urem: this.divide(r1, r2, rd, false, true); break;
        case 13 satisfies Op.Not: setPair(words, rd, ~words[r1], ~words[r1 + 1]); break;
        case 14 satisfies Op.Mov: setPair(words, rd, words[r1], words[r1 + 1]); break;

        case 15 satisfies Op.Cmp: this.compare(r1, r2); break;
        case 16 satisfies Op.Tst: this.setConditions((words[r1] | words[r1 + 1]) === 0 ? 0 : 1); break;
        case 39 satisfies Op.Scmp: this.setConditions(environment.compareStrings(r1, r2)); break;

        case 17 satisfies Op.Ba: next = labelOf(instruction); break;
        case 18 satisfies Op.Be: if (this.equal) next = labelOf(instruction); break;
        case 19 satisfies Op.Bne: if (!this.equal) next = labelOf(instruction); break;
        case 20 satisfies Op.Bg: if (!this.less && !this.equal) next = labelOf(instruction); break;
        case 21 satisfies Op.Bgu: if (!this.below && !this.equal) next = labelOf(instruction); break;
        case 22 satisfies Op.Bge: if (!this.less) next = labelOf(instruction); break;
        case 23 satisfies Op.Bgeu: if (!this.below) next = labelOf(instruction); break;
        case 24 satisfies Op.Bl: if (this.less) next = labelOf(instruction); break;
        case 25 satisfies Op.Blu: if (this.below) next = labelOf(instruction); break;
        case 26 satisfies Op.Ble: if (this.less || this.equal) next = labelOf(instruction); break;
        case 27 satisfies Op.Bleu: if (this.below || this.equal) next = labelOf(instruction); break;
        case 35 satisfies Op.Ret: return rd;
        case 36 satisfies Op.Nop: break;

        case 37 satisfies Op.Setx: this.setInteger(executable.integers, indexOf(instruction), rd); break;
        case 38 satisfies Op.Sets: this.setString(executable.strings, indexOf(instruction), rd); break;

        case 40 satisfies Op.Ldga: environment.loadElement(r1Of(instruction), r2, rd); break;
        case 41 satisfies Op.Ldgs:
        case 52 satisfies Op.Ldgaa: environment.loadVariable(Scope.Global, indexOf(instruction), rd); break;
        case 44 satisfies Op.Ldts:
        case 53 satisfies Op.Ldtaa: environment.loadVariable(Scope.Thread, indexOf(instruction), rd); break;
        case 56 satisfies Op.Ldls: environment.loadVariable(Scope.Local, indexOf(instruction), rd); break;
        case 42 satisfies Op.Stgs:
        case 54 satisfies Op.Stgaa: environment.storeVariable(Scope.Global, indexOf(instruction), rd); break;
        case 45 satisfies Op.Stts:
        case 55 satisfies Op.Sttaa: environment.storeVariable(Scope.Thread, indexOf(instruction), rd); break;
        case 57 satisfies Op.Stls: environment.storeVariable(Scope.Local, indexOf(instruction), rd); break;

        case 47 satisfies Op.Call: environment.call(indexOf(instruction), rd); break;
        case 48 satisfies Op.Pushtr: this.pushReference(r1Of(instruction), r2, rd); break;
        case 49 satisfies Op.Pushtv: this.push(Pushed.Value, rd, 0); break;
        case 50 satisfies Op.Popts: this.tuples.pop(); break;
        case 51 satisfies Op.Flushts: this.tuples.count = 0; break;

        case 58 satisfies Op.Allocs: environment.allocate(r1, rd); break;
        case 59 satisfies Op.Copys: environment.copy(r1, r2, rd); break;
        default: this.accessMemory(op, r1, rd);
      }

      // Rules 6 and 8: no instruction runs after one that faulted, so a bad value is never used.
      if (fault.raised) {
        fault.offset = 4 * pc;
        break;
      }
      if (next <= pc && ++backwardBranches > MAX_BACKWARD_BRANCHES) throw new RunawayClauseError();
      pc = next;
    }
    return registers;
  }

  /** Rule 6. The one quotient that overflows, -2^63 / -1, wraps as it does on SPARC. */
  private divide(a: number, b: number, to: number, signed: boolean, remainder: boolean): void {
    if ((this.words[b] | this.words[b + 1]) === 0) this.fault.raise(Fault.DivideByZero);
    else divide(this.words, a, b, to, signed, remainder);
  }

  private compare(a: number, b: number): void {
    const { words } = this;
    this.equal = words[a] === words[b] && words[a + 1] === words[b + 1];
    this.less = isLess(words[a], words[a + 1], words[b], words[b + 1]);
    this.below = isBelow(words, a, b);
  }

  private setConditions(order: number): void {
    this.equal = order === 0;
    this.less = order < 0;
    this.below = order < 0;
  }

  private setInteger(integers: Int32Array, index: number, to: number): void {
    setPair(this.words, to, integers[2 * index], integers[2 * index + 1]);
  }

  private setString(table: number, offset: number, to: number): void {
    setPair(this.words, to, table + offset, TRACING_SPACE_HIGH);
  }

  private pushReference(type: TupleType, size: number, address: number): void {
    const kind = type === TupleType.String ? Pushed.String : Pushed.Bytes;
    this.push(kind, address, toUnsigned(this.words[size], this.words[size + 1]));
  }

  private push(kind: Pushed, from: number, size: number): void {
    if (!this.tuples.push(kind, this.words[from], this.words[from + 1], size)) this.fault.raise(Fault.TupleOverflow);
  }

  /** A restricted load is like a plain one here, since the environment checks privilege for every load. */
  private accessMemory(op: Op, r1: number, rd: number): void {
    if (op >= Op.Ldsb && op <= Op.Ldx) this.load(op - Op.Ldsb, false, r1, rd);
    else if (op >= Op.Uldsb && op <= Op.Uldx) this.load(op - Op.Uldsb, true, r1, rd);
    else if (op >= Op.Rldsb && op <= Op.Rldx) this.load(op - Op.Rldsb, false, r1, rd);
    else if (op >= Op.Stb && op <= Op.Stx) this.environment.store(rd, 1 << (op - Op.Stb), r1);
    else this.fault.raise(Fault.IllegalOperation);
  }

  private load(variant: number, user: boolean, address: number, to: number): void {
    const size = LOAD_SIZES[variant];
    this.environment.load(address, size, user, to);
    if (variant >= SIGNED_LOADS) return;
    const spareBits = 32 - 8 * size;
    const value = (this.words[to] << spareBits) >> spareBits;
    setPair(this.words, to, value, value >> 31);
  }
}
