/**
 * One consumer's variables and constants, and where they live. They are laid out when a program is enabled.
 *
 *   static space:  | global and clause-local variables ->        free        <- strings and probe names |
 */
import type { DifVariable } from '../dif/difo.js';
import { MAX_INDEX } from '../dif/encoding.js';
import { FIRST_USER_VARIABLE } from '../dif/numbers.js';
import { Scope } from '../dif/vm.js';
import { alignUp, type TracingSpace } from '../probe-context/space.js';
import { Variables } from '../probe-context/variables.js';
import { EnablingError } from './interface.js';

const SCOPES = { global: Scope.Global, thread: Scope.Thread, local: Scope.Local } as const;

/** So that a store just past the end of an array faults, instead of changing the next variable. */
const VARIABLE_GAP = 64;

export class VariableLayout extends Variables {
  private count = 0;
  private variablesEnd: number;
  private constantsStart: number;
  private readonly interned = new Map<string, number>();
  private readonly encoder = new TextEncoder();

  constructor(space: TracingSpace, strsize: number, isShared: () => boolean) {
    super(space, isShared);
    this.variablesEnd = space.statics.start;
    // The margin lets `copys` take `strsize` bytes from the first constant, as it can from any other string.
    this.constantsStart = space.statics.end - alignUp(strsize, 8);
  }

  /** Each DIFO declares the variables that it uses, and all must agree, or one could overrun what another laid out. */
  declare({ name, id, scope: scopeName, associative, type }: DifVariable): void {
    const scope = SCOPES[scopeName];
    const size = type.kind === 'scalar' ? 8 : type.size;
    if (scope === undefined || !(id >= FIRST_USER_VARIABLE && id <= MAX_INDEX && size >= 1)) {
      throw new EnablingError('invalid', `variable ${name} cannot be laid out`);
    }
    const known = this.find(scope, id);
    if (known) {
      if (known.associative === associative && known.kind === type.kind && known.size === size) return;
      throw new EnablingError('invalid', `variable ${name} is declared with two different types`);
    }

    const dynamic = associative || scope === Scope.Thread;
    const stride = scope === Scope.Local ? alignUp(size, 8) : 0;
    const offset = this.variablesEnd;
    const room = dynamic ? 0 : 8 * Math.ceil(size / 8) * (scope === Scope.Local ? this.space.cpus.length : 1);
    const addressable = !dynamic && type.kind !== 'scalar';
    const taken = room + (addressable ? VARIABLE_GAP : 0);
    this.checkRoom(taken);
    this.variablesEnd += taken;

    const variable = { serial: this.count++, scope, associative, dynamic, kind: type.kind, size, offset, stride };
    this.byScope[scope][id - FIRST_USER_VARIABLE] = variable;
    if (addressable) this.addressable.push(variable);
  }

  /** Copies bytes to where DIF can read but not write them, and returns their offset. */
  addConstant(bytes: Uint8Array): number {
    const room = alignUp(bytes.length, 8);
    this.checkRoom(room);
    this.constantsStart -= room;
    this.space.bytes.set(bytes, this.constantsStart);
    return this.constantsStart;
  }

  /** The same for a string, of which only one copy is kept. */
  intern(text: string): number {
    let offset = this.interned.get(text);
    if (offset === undefined) {
      offset = this.addConstant(this.encoder.encode(`${text}\0`));
      this.interned.set(text, offset);
    }
    return offset;
  }

  /** Returns a function that undoes all that has been declared and added since. */
  checkpoint(): () => void {
    const { variablesEnd, constantsStart } = this;
    const byScope = this.byScope.map((variables) => variables.slice());
    const addressable = this.addressable.slice();
    return () => {
      this.space.bytes.fill(0, this.constantsStart, constantsStart);
      for (const [text, offset] of this.interned) {
        if (offset < constantsStart) this.interned.delete(text);
      }
      this.byScope = byScope;
      this.addressable = addressable;
      this.variablesEnd = variablesEnd;
      this.constantsStart = constantsStart;
    };
  }

  private checkRoom(size: number): void {
    if (this.variablesEnd + size <= this.constantsStart) return;
    const { start, end } = this.space.statics;
    throw new EnablingError('size', `Not enough space: variables and strings are limited to ${end - start} bytes`);
  }
}
