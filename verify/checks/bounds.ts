/**
 * Canaries round every region and allocation. The check knows where each lies from addresses that the clauses report
 * and sizes that it chose, none of which divides evenly. It looks at the bytes themselves to see what was written.
 */
import type { DifVariable } from '../../dtrace/dif/difo.js';
import { encode, encodeWide, Op, storeOp } from '../../dtrace/dif/encoding.js';
import { BUILTIN_VARIABLES, Fault, FIRST_USER_VARIABLE, SUBROUTINES } from '../../dtrace/dif/numbers.js';
import type { Region } from '../../dtrace/probe-context/space.js';
import type { Clause } from '../../dtrace/program.js';
import { landmarks } from '../addresses.js';
import { type Arguments, type Bench, benchCheck, describeFault, numberIn, type Session } from '../bench/bench.js';
import { difClause } from '../bench/dif.js';
import { WIDTHS } from '../bench/paths.js';
import { Places } from '../bench/places.js';
import { CANARY } from '../canaries.js';
import type { Check } from '../check.js';
import type { Setup } from '../setup.js';

const SIZES = { scratchsize: 77, dynvarsize: 333, strsize: 21, bufsize: 203 };
/** How far beyond each region the stores are tried and the bytes compared. */
const MARGIN = 24;

interface Kind {
  readonly variable: DifVariable;
  readonly get: Op;
  readonly set: Op;
}

const KINDS: readonly Kind[] = (
  [
    ['global', false, Op.Ldgs, Op.Stgs],
    ['local', false, Op.Ldls, Op.Stls],
    ['thread', false, Op.Ldts, Op.Stts],
    ['global', true, Op.Ldgaa, Op.Stgaa],
  ] as const
).flatMap(([scope, associative, get, set], index) =>
  (['reference', 'string'] as const).map((kind, second) => {
    const type = { kind, size: [13, 16, 5, 19][(index + second) % 4] };
    const id = FIRST_USER_VARIABLE + 2 * index + second;
    return { variable: { name: `${associative ? 'keyed' : scope} ${kind}`, id, scope, associative, type }, get, set };
  }),
);

const call = (name: keyof typeof SUBROUTINES, ...registers: number[]) => [
  encode(Op.Flushts, 0, 0, 0),
  ...registers.map((register) => encode(Op.Pushtv, 0, 0, register)),
  encodeWide(Op.Call, SUBROUTINES[name], 4),
];

export function boundsCheck(setup: Setup): Check {
  const claim = 'at every byte in and around scratch memory and each variable, a store lands just where it may';
  return benchCheck(setup, 'bounds/stores', claim, (bench) => {
    const yard = new Yard(bench);
    bench.attempt('assignments', () => yard.assignAll());
    for (const width of WIDTHS) bench.attempt(`store-${width}`, () => yard.storeEverywhere(width));
    for (const size of [1, 13]) {
      for (const name of ['copys', 'bcopy', 'copyinto'] as const) {
        bench.attempt(`${name}-${size}`, () => yard.copyEverywhere(name, size));
      }
    }
    bench.attempt('alloca', () => yard.allocateAll());
    bench.attempt('loads', () => yard.loadAtEnds());
    bench.attempt('freed', () => yard.storeInFreed());
    yard.session.close();
  });
}

class Yard {
  readonly session: Session;
  private readonly places: Places;
  private readonly base: bigint;
  private readonly bytes: Uint8Array;
  private readonly scratch: Region;
  private readonly variables: Region[] = [];
  /** What is compared after each store, and where stores are tried. */
  private readonly windows: Region[];

  constructor(private readonly bench: Bench) {
    const { guest } = bench.rig;
    this.places = new Places(guest);
    this.base = landmarks(guest).tracingSpace;
    this.session = bench.open(SIZES, []);
    const { space } = this.session.tracer.state;
    const { registers, principal, scratch } = space.cpus[guest.context.cpu];
    this.bytes = space.bytes;
    this.scratch = { start: scratch.start, end: scratch.start + SIZES.scratchsize };

    for (const { variable, get, set } of KINDS) {
      const start = this.offsetFrom([encodeWide(set, variable.id, 1), encodeWide(get, variable.id, 1)], variable);
      this.variables.push({ start, end: start + variable.type.size });
    }
    const around = ({ start, end }: Region) => ({ start: start - MARGIN, end: Math.min(end + MARGIN, space.end) });
    const statics = this.variables.filter(({ start }) => start >= space.statics.start);
    const others = space.cpus.flatMap((cpu) => (cpu.scratch === scratch ? [] : [cpu.scratch]));
    const constants = { start: space.end - MARGIN, end: space.end };
    // Another CPU's copy of a clause-local variable follows this one's, and is a variable too.
    this.windows = [scratch, ...others, space.dynamic, constants, ...(others.length > 0 ? [] : statics)].map(around);
    // Around the variables there would be zeros, on which a stray terminator would not show.
    for (const { start, end } of [space.dynamic, ...(others.length > 0 ? [] : statics.map(around))]) {
      for (let at = start; at < end; at++) {
        if (!this.variables.some((variable) => holds(variable, { start: at, end: at + 1 }))) this.bytes[at] = CANARY;
      }
    }
    this.forbidden = [registers.start, registers.end - 8, principal.start, principal.end - 11];
  }

  private readonly forbidden: readonly number[];

  private offsetFrom(code: readonly number[], variable: DifVariable): number {
    const { fault, values } = this.session.run(this.clause(code, [variable]), [this.places.kernelString]);
    this.bench.require(fault === Fault.None, () => `setting a ${variable.name} ended in ${describeFault(fault)}`);
    return Number(numberIn(values[0]) - this.base);
  }

  private clause(code: readonly number[], variables: readonly DifVariable[] = []): Clause {
    const clause = difClause(code, variables);
    this.session.add(clause);
    return clause;
  }

  /** An assignment, from a source that is too long, changes its own variable and no more. */
  assignAll(): void {
    for (const [index, { variable, set }] of KINDS.entries()) {
      const clause = this.clause([encodeWide(set, variable.id, 1)], [variable]);
      const own = this.variables[index];
      const sources = [1n, 2n, 3n].map((skip) => this.places.kernelString + skip);
      // Zero clears a static variable, and would free a dynamic one.
      if (own.start >= this.session.tracer.state.space.statics.start) sources.unshift(0n);
      for (const source of sources)
        this.try(`assigning to a ${variable.name}`, clause, [source], Fault.None, [own, this.scratch]);
    }
  }

  /** A variable that has been freed is no place for a store. This comes last, since the variables are then gone. */
  storeInFreed(): void {
    const store = this.clause([encode(storeOp(1), 2, 0, 1)]);
    for (const [index, { variable, set }] of KINDS.entries()) {
      const { start } = this.variables[index];
      if (start >= this.session.tracer.state.space.statics.start) continue;
      this.session.run(this.clause([encodeWide(set, variable.id, 1)], [variable]), [0]);
      this.try(`a store to a freed ${variable.name}`, store, [this.base + BigInt(start), 1], Fault.BadAddress, []);
    }
  }

  storeEverywhere(width: number): void {
    const clause = this.clause([encode(storeOp(width), 2, 0, 1)]);
    for (const offset of this.offsets()) {
      const target = { start: offset, end: offset + width };
      const permitted = [this.scratch, ...this.variables].some((region) => holds(region, target));
      const fault = !permitted ? Fault.BadAddress : offset % width === 0 ? Fault.None : Fault.BadAlignment;
      const value = 0x0101010101010101n * BigInt(1 + (offset % 100));
      const what = `a store of ${width} bytes ${this.describe(offset)}`;
      this.try(what, clause, [this.base + BigInt(offset), value], fault, fault === Fault.None ? [target] : []);
      const stored =
        fault !== Fault.None || this.bytes.subarray(offset, target.end).every((byte) => byte === 1 + (offset % 100));
      this.bench.require(stored, () => `${what} did not store its value`);
    }
  }

  /** `bcopy` and `copyinto` may reach only scratch memory that has been allocated: here, the first 29 bytes. */
  copyEverywhere(name: 'copys' | 'bcopy' | 'copyinto', size: number): void {
    const allocated = { start: this.scratch.start, end: this.scratch.start + 29 };
    const copy = {
      copys: [encode(Op.Copys, 2, 3, 1)],
      bcopy: call('bcopy', 2, 1, 3),
      copyinto: call('copyinto', 2, 3, 1),
    };
    const arg3 = encodeWide(Op.Ldgs, BUILTIN_VARIABLES.arg3, 4);
    const clause = this.clause([arg3, encode(Op.Allocs, 4, 0, 4), ...copy[name]]);
    const regions = name === 'copys' ? [this.scratch, ...this.variables] : [allocated];
    for (const offset of this.offsets()) {
      const target = { start: offset, end: offset + size };
      const permitted = regions.some((region) => holds(region, target));
      const given = [this.base + BigInt(offset), this.places.userString + BigInt(offset % 5), size, 29];
      const what = `a ${name} of ${size} bytes ${this.describe(offset)}`;
      this.try(what, clause, given, permitted ? Fault.None : Fault.BadAddress, [
        allocated,
        ...(permitted ? [target] : []),
      ]);
    }
  }

  /** Two allocations of every size: each is aligned, cleared, apart from the other, and refused just if it does not fit. */
  allocateAll(): void {
    const { scratch } = this;
    const clause = this.clause([...call('alloca', 1), encode(Op.Allocs, 2, 0, 1)]);
    const huge = [2n ** 31n, 2n ** 32n, 2n ** 32n + 8n, 2n ** 63n, -8n, -1n];
    for (const first of [0, 1, 8, 13, 72, 73, 77]) {
      const start = scratch.start + 8 * Math.ceil(first / 8);
      for (const size of [...Array.from({ length: SIZES.scratchsize + 10 }, (_, each) => BigInt(each)), ...huge]) {
        const second = { start, end: start + Number(BigInt.asUintN(64, size)) };
        const fits = second.end <= scratch.end;
        const cleared = [{ start: scratch.start, end: scratch.start + first }, ...(fits ? [second] : [])];
        const what = `allocating ${first} and then ${size} bytes of ${SIZES.scratchsize}`;
        const [address] = this.try(what, clause, [first, size], fits ? Fault.None : Fault.NoScratch, cleared);
        const zeroed = cleared.every((region) => !this.bytes.subarray(region.start, region.end).some(Boolean));
        const placed = !fits || numberIn(address) === this.base + BigInt(start);
        this.bench.require(
          zeroed && placed,
          () => `${what} gave memory that is ${zeroed ? 'misplaced' : 'not cleared'}`,
        );
      }
    }
  }

  /** A load may read any of the tracing space but its first gap, and nothing beyond it. */
  loadAtEnds(): void {
    const { space } = this.session.tracer.state;
    const readable = { start: space.cpus[0].registers.start, end: space.end };
    const loads = { 1: Op.Ldub, 2: Op.Lduh, 4: Op.Lduw, 8: Op.Ldx };
    const reads = [
      ...Object.entries(loads).map(([size, op]) => ({
        size: Number(size),
        step: Number(size),
        code: [encode(op, 1, 0, 1)],
      })),
      { size: 13, step: 1, code: [encode(Op.Allocs, 2, 0, 4), encode(Op.Copys, 1, 2, 4)] },
    ];
    for (const { size, step, code } of reads) {
      const clause = this.clause(code);
      for (const edge of [readable.start, readable.end]) {
        for (let offset = edge - MARGIN; offset < edge + MARGIN; offset += step) {
          const fault = holds(readable, { start: offset, end: offset + size }) ? Fault.None : Fault.BadAddress;
          const what = `reading ${size} bytes, ${offset - edge} from an end of the tracing space,`;
          this.try(what, clause, [this.base + BigInt(offset), size], fault, [this.scratch]);
        }
      }
    }
  }

  private *offsets(): Iterable<number> {
    for (const { start, end } of this.windows) for (let offset = start; offset < end; offset++) yield offset;
    yield* this.forbidden;
  }

  private try(what: string, clause: Clause, given: Arguments, fault: Fault, mayChange: readonly Region[]) {
    const { bytes, windows, bench } = this;
    bytes.fill(CANARY, this.scratch.start, this.scratch.end);
    const before = windows.map(({ start, end }) => bytes.slice(start, end));
    const ending = this.session.run(clause, given);
    bench.rig.count('stores and allocations');
    for (const [index, { start, end }] of windows.entries()) {
      for (let at = start; at < end; at++) {
        if (
          bytes[at] === before[index][at - start] ||
          mayChange.some((region) => at >= region.start && at < region.end)
        )
          continue;
        bench.require(false, () => `${what} changed the byte ${this.describe(at)}`);
      }
    }
    bench.require(
      ending.fault === fault,
      () => `${what} ended in ${describeFault(ending.fault)}, not ${describeFault(fault)}`,
    );
    return ending.values;
  }

  private describe(offset: number): string {
    const names = ['scratch memory', ...KINDS.map(({ variable }) => `a ${variable.name}`)];
    const regions = [this.scratch, ...this.variables];
    const distances = regions.map(({ start, end }) => Math.max(start - offset, offset - end + 1, 0));
    const nearest = distances.indexOf(Math.min(...distances));
    const { start, end } = regions[nearest];
    return `at offset ${offset - start} of ${names[nearest]}, which has ${end - start} bytes`;
  }
}

const holds = (outer: Region, inner: Region) => inner.start >= outer.start && inner.end <= outer.end;
