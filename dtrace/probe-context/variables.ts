/** Where one consumer's variables are. runtime/variable-layout.ts places them, when a program is enabled. */
import type { DifType } from '../dif/difo.js';
import { FIRST_USER_VARIABLE } from '../dif/numbers.js';
import type { Scope } from '../dif/vm.js';
import { DynamicSpace } from './dynamic.js';
import type { TracingSpace } from './space.js';

export interface Variable {
  /** Unique among the consumer's variables. It begins the key of a dynamic one. */
  readonly serial: number;
  readonly scope: Scope;
  readonly associative: boolean;
  readonly dynamic: boolean;
  readonly kind: DifType['kind'];
  /** Of its storage. A scalar always has 8 bytes. */
  readonly size: number;
  /** CPU n's copy of a static variable is at `offset + n * stride`. Only a clause-local one has a stride. */
  readonly offset: number;
  readonly stride: number;
}

export class Variables {
  readonly dynamic: DynamicSpace;

  protected byScope: (Variable | undefined)[][] = [[], [], []];
  /** The static variables that DIF can have the address of, in ascending order. */
  protected addressable: Variable[] = [];

  constructor(
    protected readonly space: TracingSpace,
    isShared: () => boolean,
  ) {
    this.dynamic = new DynamicSpace(space, isShared);
  }

  find(scope: Scope, id: number): Variable | undefined {
    return this.byScope[scope][id - FIRST_USER_VARIABLE];
  }

  /** Whether the bytes lie wholly within one variable. */
  holds(offset: number, size: number): boolean {
    if (this.dynamic.holds(offset, size)) return true;
    const { addressable } = this;
    let after = 0;
    for (let limit = addressable.length; after < limit; ) {
      const middle = (after + limit) >> 1;
      if (addressable[middle].offset <= offset) after = middle + 1;
      else limit = middle;
    }
    if (after === 0) return false;
    const variable = addressable[after - 1];
    const copy = variable.stride === 0 ? 0 : Math.floor((offset - variable.offset) / variable.stride);
    return copy < this.space.cpus.length && offset + size <= variable.offset + copy * variable.stride + variable.size;
  }
}
