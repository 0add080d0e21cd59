/**
 * Finds code that jumps into the middle of another function, as glibc's mempcpy does into memcpy. Control then leaves by
 * that function's exits without having come by its entry.
 *
 * Proving every function would take too long. So one quick pass notes all bytes that could be such a jump, and only a
 * function that is suspected of leading into the one in question is proved.
 */
import type { Address } from '../../emulator/cpu.js';
import { type Code, type FunctionText, isColdPart, ownerOfColdPart, within } from './code.js';
import type { Proof } from './proof.js';
import type { Reader } from './reader.js';

export class Intruders {
  private suspects: Map<FunctionText, Set<FunctionText>> | undefined;
  private readonly targets = new Map<FunctionText, Address[]>();

  constructor(
    private readonly code: Code,
    private readonly reader: Reader,
    private readonly prove: (text: FunctionText) => Proof,
  ) {}

  /** `parts` are those of the function's own proof. */
  into(text: FunctionText, parts: readonly FunctionText[]): FunctionText | undefined {
    this.suspects ??= this.findSuspects();
    const isOwn = (other: FunctionText) =>
      parts.includes(other) || (isColdPart(other) && text.symbols.some(({ name }) => name === ownerOfColdPart(other)));
    return [...(this.suspects.get(text) ?? [])].find(
      (other) => !isOwn(other) && this.targetsOf(other).some((target) => target !== text.start && within(text, target)),
    );
  }

  private targetsOf(text: FunctionText): Address[] {
    const targets =
      this.targets.get(text) ?? [...this.prove(text).steps.values()].flatMap(({ target }) => target ?? []);
    this.targets.set(text, targets);
    return targets;
  }

  private findSuspects(): Map<FunctionText, Set<FunctionText>> {
    const { code, reader } = this;
    const suspects = new Map<FunctionText, Set<FunctionText>>();
    const end = code.functions.at(-1)?.end ?? 0;
    for (const text of code.functions) {
      reader.possibleJumps(code.bytesAt(text.start, text.end - text.start) ?? new Uint8Array(0), (offset) => {
        const target = text.start + offset;
        const victim = within(text, target) || target >= end ? undefined : code.functionAt(target);
        if (victim && victim.start !== target) suspects.set(victim, (suspects.get(victim) ?? new Set()).add(text));
      });
    }
    return suspects;
  }
}
