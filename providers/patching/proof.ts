/**
 * Safety rule 2, first half: which bytes of a function are instructions?
 *
 * Decoding from the first byte to the last would not tell: text also holds tables, strings and constants, and a trap
 * written into one changes what the program computes. So a byte counts as an instruction only if control can be
 * followed to it from the function's symbol. Whatever is left over stays unproved, and is never patched.
 */
import type { Address } from '../../emulator/cpu.js';
import { type Code, type FunctionText, isColdPart, type Range, within } from './code.js';
import { followJumpTables } from './jump-tables.js';
import type { Constants, Instruction, Reader, Step } from './reader.js';

interface Path {
  readonly address: Address;
  readonly constants: Constants;
}

export class Proof {
  /** The function, any that share bytes with it, and the cold parts that they jump to. */
  readonly parts: FunctionText[];
  readonly steps = new Map<Address, Step>();
  /** The steps, and their delay slots. */
  readonly instructions = new Map<Address, Instruction>();
  /** Every address in the file that a proved instruction computes, and those of them that it loads or stores. */
  readonly named = new Set<Address>();
  readonly accessed = new Set<Address>();
  /** Bytes that are known to be data. */
  readonly data: Range[];
  /** Places that control reaches, and where there is no instruction to be found. */
  readonly deadEnds: Address[] = [];
  /** Places after a call or a trap that were not followed, since the function computes their addresses. */
  readonly doubted: Address[] = [];
  /** What was known at the latest indirect jump, if there is one. */
  atIndirectJump: Constants | undefined;

  private readonly paths: Path[] = [];
  /** The paths that go on after a call or a trap, which may never come back. */
  private readonly resumptions: Path[] = [];

  constructor(
    readonly code: Code,
    readonly reader: Reader,
    text: FunctionText,
    private readonly neverReturns: (callee: Address) => boolean,
  ) {
    this.parts = code.overlapping(text);
    if (this.parts.length === 0) this.parts.push(text);
    this.data = code.objects.filter(({ start, end }) =>
      this.parts.some((part) => start < part.end && end > part.start),
    );
    for (const { start } of this.parts.slice()) this.follow(start, []);
    // Each of these can lead to more of the other: a handler may hold a `switch`, and a case may jump to a cold part.
    for (let known = 0; known < this.parts.length; ) {
      const fresh = this.parts.slice(known);
      known = this.parts.length;
      for (const pad of fresh.flatMap((part) => code.landingPadsIn(part))) this.follow(pad, []);
      followJumpTables(this);
    }
  }

  partAt(address: Address): FunctionText | undefined {
    return this.parts.findLast((part) => within(part, address));
  }

  isData(address: Address): boolean {
    return this.data.some((range) => within(range, address));
  }

  /** Like `partAt`, for the target of a jump, which may be a cold part that has not been seen yet. */
  adopt(target: Address): FunctionText | undefined {
    const known = this.partAt(target);
    if (known) return known;
    const other = this.code.functionAt(target);
    if (!other || !(isColdPart(other) || other.isFragment || (other.name === '' && this.jumpsBack(other))))
      return undefined;
    this.parts.push(other);
    return other;
  }

  /** Without a name, a cold part may look like any function. But no other jumps into the middle of this one. */
  private jumpsBack({ start, end }: Range): boolean {
    for (let step = this.reader.step(this.code, start, end); step; step = this.reader.step(this.code, step.next, end)) {
      const part = step.flow === 'jump' || step.flow === 'branch' ? this.partAt(step.target as Address) : undefined;
      if (part && part.start !== step.target) return true;
      if (step.next >= end) break;
    }
    return false;
  }

  /** Proves everything that control can reach from an address that is known to start an instruction. */
  follow(address: Address, constants: Constants): void {
    this.paths.push({ address, constants });
    for (;;) {
      for (let path = this.paths.pop(); path; path = this.paths.pop()) this.walk(path);
      // These come last, so that as much as possible is known about what the function treats as data.
      const path = this.resumptions.pop();
      if (!path) return;
      if (this.onlyPaddingFrom(path.address)) continue;
      if (this.named.has(path.address)) this.doubted.push(path.address);
      else this.paths.push(path);
    }
  }

  private walk({ address: start, constants }: Path): void {
    for (let address: Address | undefined = start; address !== undefined && !this.steps.has(address); ) {
      const part = this.partAt(address);
      const step: Step | undefined =
        part && !this.isData(address) ? this.reader.step(this.code, address, part.end) : undefined;
      if (!step) {
        this.deadEnds.push(address);
        return;
      }
      this.steps.set(address, step);
      this.record(step);
      if (step.delaySlot) this.record(step.delaySlot);
      address = this.goOn(step, constants);
    }
  }

  private record(instruction: Instruction): void {
    if (!this.instructions.get(instruction.address)?.unmovable) this.instructions.set(instruction.address, instruction);
  }

  /** Queues the paths that fork from a step, and returns the address that plainly follows it. */
  private goOn(step: Step, constants: Constants): Address | undefined {
    const atTarget = this.reader.evaluate(this.code, step, constants, this.noteAddress);
    const target = step.target as Address;
    switch (step.flow) {
      case 'next':
        return step.next;
      case 'branch':
      case 'jump':
        if (this.adopt(target)) this.paths.push({ address: target, constants: atTarget.slice() });
        return step.flow === 'branch' ? step.next : undefined;
      case 'call':
        // A call into the function's own body is a way to take the address of what follows it, often data.
        if (this.isLocalCall(step)) return target;
        if (!this.neverReturns(target)) this.resumptions.push({ address: step.next, constants });
        return undefined;
      case 'indirect-call':
      case 'trap':
        this.resumptions.push({ address: step.next, constants });
        return undefined;
      case 'indirect-jump':
        this.atIndirectJump = constants;
        return undefined;
      default:
        return undefined;
    }
  }

  isLocalCall({ flow, target }: Step): boolean {
    return flow === 'call' && !!this.partAt(target as Address) && !this.parts.some(({ start }) => start === target);
  }

  private readonly noteAddress = (address: Address, accessed: boolean): void => {
    if (!this.code.regionAt(address)) return;
    this.named.add(address);
    if (accessed) this.accessed.add(address);
  };

  private onlyPaddingFrom(start: Address): boolean {
    const part = this.partAt(start - 1);
    for (let address = start; part && address < part.end; ) {
      const step = this.reader.step(this.code, address, part.end);
      if (!step?.padding || step.flow === 'trap') return false;
      address = step.next;
    }
    return true;
  }
}
