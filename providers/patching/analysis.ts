/**
 * Safety rule 2: a provider patches only what it has proved to be an instruction that it can run out of place. When in
 * doubt it publishes nothing, and can say why.
 *
 * This file turns a proof of which bytes are instructions into a verdict on each probe. It reads only the file.
 */
import type { Sabotage } from '../../dtrace/safeguards.js';
import type { Address, Architecture } from '../../emulator/cpu.js';
import { type Code, type FunctionText, isColdPart, ownerOfColdPart, type Range, within } from './code.js';
import { guess } from './guess.js';
import { Intruders } from './intruders.js';
import { Proof } from './proof.js';
import type { Reader, Step } from './reader.js';
import { sparcReader } from './sparc/reader.js';
import type { Transfer, Verdict } from './verdict.js';
import { x86Reader } from './x86/reader.js';

const READERS: Readonly<Record<Architecture, Reader>> = { x86_64: x86Reader, sparc64: sparcReader };

const UNPROVED = 'control cannot be followed to these bytes, so they may be data';

/** The widest load or store of any instruction that a guest runs. An access is taken to cover this much. */
const MAX_ACCESS = 16;

export class Analysis {
  readonly reader: Reader;
  private readonly proving: boolean;
  private readonly intruders: Intruders;
  private readonly verdicts = new Map<FunctionText, Verdict>();
  private readonly endless = new Map<Address, boolean>();

  constructor(
    readonly code: Code,
    sabotage: Sabotage = new Set(),
  ) {
    this.reader = READERS[code.architecture];
    this.proving = !sabotage.has('site-analysis');
    this.intruders = new Intruders(code, this.reader, (text) => this.prove(text));
  }

  verdict(text: FunctionText): Verdict {
    let verdict = this.verdicts.get(text);
    if (!verdict) {
      if (!this.proving) verdict = guess(this.code, this.reader, text);
      else if (isColdPart(text)) verdict = this.judgeColdPart(text);
      else verdict = judge(this.prove(text), text, this.intruders);
      this.verdicts.set(text, verdict);
    }
    return verdict;
  }

  private prove(text: FunctionText): Proof {
    return new Proof(this.code, this.reader, text, this.neverReturns);
  }

  /** A cold part is proved along with the function that jumps to it. */
  private judgeColdPart(text: FunctionText): Verdict {
    const name = ownerOfColdPart(text);
    const owner = this.code
      .functionsNamed(name)
      .filter((other) => !isColdPart(other))
      .map((other) => this.verdict(other))
      .find(({ body }) => body.includes(text));
    const reason = `it is a part of ${name}, not a function`;
    return {
      text,
      body: [text],
      instructions: owner?.instructions.filter((address) => within(text, address)) ?? [],
      withheld: new Map(owner ? [...owner.withheld].filter(([at]) => within(text, at)) : [[text.start, UNPROVED]]),
      noEntry: reason,
      loops: [],
      noReturn: reason,
      exits: [],
    };
  }

  /** Whether a callee plainly has no way back, so that a call to it says nothing about the bytes that follow. */
  private readonly neverReturns = (callee: Address): boolean => {
    let endless = this.endless.get(callee);
    if (endless === undefined) {
      const text = this.code.functionAt(callee);
      endless = text?.start === callee && hasNoWayOut(this.code, this.reader, text);
      this.endless.set(callee, endless);
    }
    return endless;
  };
}

/** For a static probe, whose place the assembler has vouched for. */
export function isNopAt(code: Code, address: Address): boolean {
  const region = code.regionAt(address);
  if (!region?.executable) return false;
  const step = READERS[code.architecture].step(code, address, region.start + region.bytes.length);
  return step?.padding === true && step.flow === 'next';
}

function hasNoWayOut(code: Code, reader: Reader, text: FunctionText): boolean {
  let runsOn = true;
  for (let address = text.start; address < text.end; ) {
    const step = reader.step(code, address, text.end);
    if (!step || step.lost || leaves(step, [text])) return false;
    if (!step.padding) runsOn = step.flow === 'next' || step.flow === 'branch';
    address += step.length + (step.delaySlot?.length ?? 0);
  }
  return !runsOn;
}

export function leaves({ flow, target }: Step, body: readonly Range[]): boolean {
  if (flow === 'return' || flow === 'indirect-jump') return true;
  return (flow === 'jump' || flow === 'branch') && !body.some((range) => within(range, target as Address));
}

export function transferOf(step: Step): Transfer {
  const site = step.delaySlot?.address ?? step.address;
  return { address: step.address, site, kind: step.flow === 'return' ? 'return' : 'jump' };
}

function judge(proof: Proof, text: FunctionText, intruders: Intruders): Verdict {
  const body = proof.parts.filter((part) => part === text || isColdPart(part) || part.name === '');
  const inBody = (address: Address) => body.some((range) => within(range, address));
  const withheld = findWithheld(proof, body);
  const steps = [...proof.steps.values()].filter(({ address }) => inBody(address));
  steps.sort((a, b) => a.address - b.address);

  const where = (address: Address) => `at offset ${(address - text.start).toString(16)}`;
  /** Why one of these steps cannot be watched, if that is so. */
  const whyBlind = (watched: readonly Step[], what: string) => {
    for (const step of watched) {
      const reason = step.unwatchable ?? withheld.get(transferOf(step).site);
      if (reason) return `${what} ${where(step.address)} cannot be patched: ${reason}`;
    }
    return undefined;
  };

  const loops = steps.filter(({ flow, target }) => (flow === 'jump' || flow === 'branch') && target === text.start);
  const exits = steps.filter((step) => leaves(step, body));
  const firstWithheld = withheld.get(text.start) ?? (proof.instructions.has(text.start) ? undefined : UNPROVED);
  let noEntry = firstWithheld && `its first instruction cannot be patched: ${firstWithheld}`;
  if (loops.some((loop) => transferOf(loop).site === text.start)) noEntry = 'its first instruction branches to itself';
  noEntry ??= whyBlind(loops, 'the branch back to its start');
  const { parts } = proof;
  const intruder = () => (exits.length > 0 ? intruders.into(text, parts) : undefined);
  const noReturn =
    whyExitsUnknown(proof, text, steps, withheld, where) ??
    whyBlind(exits, 'the exit') ??
    (noEntry && intruder() && 'other code jumps into it, and its own calls cannot be told apart');

  const instructions = [...proof.instructions.keys()].filter((address) => inBody(address) && !withheld.has(address));
  return {
    text,
    body,
    instructions: instructions.sort((a, b) => a - b),
    withheld,
    noEntry,
    loops: noEntry ? [] : loops.map(transferOf),
    noReturn,
    hasSideDoor: () => intruder() !== undefined,
    exits: noReturn ? [] : exits.map(transferOf),
  };
}

/** A return probe that misses a return, or fires for something else, is worse than none. */
function whyExitsUnknown(
  proof: Proof,
  text: FunctionText,
  steps: readonly Step[],
  withheld: ReadonlyMap<Address, string>,
  where: (address: Address) => string,
): string | undefined {
  const nested = proof.parts.find((part) => part.start > text.start && part.start < text.end);
  if (nested) return `it shares its code with ${nested.name}`;
  for (const step of steps) {
    if (step.lost) return `control cannot be followed beyond the instruction ${where(step.address)}`;
    if (proof.isLocalCall(step) && step.target !== step.next) return `it calls into itself ${where(step.address)}`;
  }
  if (proof.deadEnds.length > 0) return `control runs out of the function's code ${where(proof.deadEnds[0])}`;
  const doubted = proof.doubted.find((at) => !proof.steps.has(at) && !proof.accessed.has(at) && !proof.isData(at));
  if (doubted !== undefined) return `a call may come back to the unproved bytes ${where(doubted)}`;
  if (!proof.atIndirectJump) return undefined;
  const unproved = [...withheld].find(([, reason]) => reason === UNPROVED);
  return unproved && `an indirect jump may lead to the unproved bytes ${where(unproved[0])}`;
}

function findWithheld(proof: Proof, body: readonly Range[]): Map<Address, string> {
  const { instructions, reader } = proof;
  const withheld = new Map<Address, string>();
  for (const { address, length, unmovable } of instructions.values()) {
    if (unmovable) withheld.set(address, unmovable);
    for (let inside = address + reader.alignment; inside < address + length; inside += reader.alignment) {
      if (instructions.has(inside)) withheld.set(inside, 'it lies inside another instruction');
    }
  }
  for (const accessed of proof.accessed) {
    if (!instructionCovers(proof, accessed)) continue;
    for (let address = accessed - (accessed % reader.alignment); address < accessed + MAX_ACCESS; address++) {
      if (instructions.has(address)) withheld.set(address, 'the function reads or writes it as data');
    }
  }
  for (const range of body) findGaps(proof, range, withheld);
  for (const address of withheld.keys()) {
    if (!body.some((range) => within(range, address))) withheld.delete(address);
  }
  return withheld;
}

function instructionCovers({ instructions }: Proof, address: Address): boolean {
  for (let start = address; start > address - MAX_ACCESS; start--) {
    if (start + (instructions.get(start)?.length ?? 0) > address) return true;
  }
  return false;
}

/** Notes each stretch between proved instructions that is more than padding. */
function findGaps(proof: Proof, range: Range, withheld: Map<Address, string>): void {
  let covered = range.start;
  let noted: string | undefined;
  for (let address = range.start; address < range.end; address += proof.reader.alignment) {
    const instruction = proof.instructions.get(address);
    if (instruction) {
      covered = Math.max(covered, address + instruction.length);
      noted = undefined;
    }
    if (address < covered) continue;
    const reason = proof.isData(address) ? 'these bytes are data' : UNPROVED;
    const step = proof.reader.step(proof.code, address, range.end);
    if (step?.padding && reason === UNPROVED && address > range.start) {
      covered = address + step.length;
    } else if (noted !== reason) {
      withheld.set(address, reason);
      noted = reason;
    }
  }
}
