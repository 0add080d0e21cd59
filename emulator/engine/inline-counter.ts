/**
 * The block hook, written into each block as it is translated. Unicorn starts a block with two calls, to the hook and
 * to ask whether to stop, and those would take a third of the guest's time. This puts a dozen instructions before
 * them, which count as block-counter.ts does and nearly always jump over both:
 *
 *     if (address != StretchEnd) { Budget -= StretchEnd - StretchStart; StretchStart = address; }
 *     StretchEnd = address + size;
 *     if (Budget > 0 && !Waiting && Unicorn has not been asked to stop) goto body;
 *     afterInlineCount(); Unicorn's own test;
 *   body:
 *
 * It is made of the translator's own operations, so it needs no compiler and suits any host. It does need a library that
 * exports the translator's functions, as those for Linux do.
 */
import type { Binding, Emitter, Pointer, TranslatorAccess } from './binding.js';
import { readPointer, writePointer } from './binding.js';
import { Counter, endStretch, gateIsOpen } from './block-counter.js';

/** The numbers of QEMU 5.0, which every Unicorn 2.1 has. */
const Op = { setLabel: 1, choose: 8, load: 13, store: 16, add: 17, subtract: 18, or: 27, shiftRight: 30 } as const;
const Condition = { differs: 9, greater: 11 } as const;

export class InlineCounter {
  /** The low half of the address of the block that is being translated. */
  address = 0;
  private body: Pointer | undefined;

  /** `exitRequest` is a word whose high half Unicorn sets when it has been asked to stop. */
  constructor(
    private readonly emit: Emitter,
    private readonly counter: { readonly pointer: Pointer; readonly words: Int32Array },
    private readonly exitRequest: Pointer,
  ) {}

  /** `size` is a variable, since the block has yet to be translated. */
  beginBlock(size: Pointer): void {
    const { emit } = this;
    const counter = emit.constant64(this.counter.pointer);
    const address = emit.constant32(this.address);
    const [budget, start, scratch] = [emit.variable(), emit.variable(), emit.variable()];
    const load = (to: Pointer, field: Counter) => emit.operation3(Op.load, to, counter, 4 * field);
    const store = (from: Pointer, field: Counter) => emit.operation3(Op.store, from, counter, 4 * field);

    load(budget, Counter.Budget);
    load(start, Counter.StretchStart);
    load(scratch, Counter.StretchEnd);
    // With no branch: if this block goes on with the stretch, its new start is its old one, and the rest cancels out.
    emit.operation3(Op.add, budget, budget, start);
    emit.operation3(Op.subtract, budget, budget, scratch);
    const stepping = this.counter.words[Counter.Stepping] !== 0;
    if (!stepping) {
      emit.choose(Op.choose, start, scratch, address, address, start, Condition.differs);
      emit.operation3(Op.add, budget, budget, address);
      emit.operation3(Op.subtract, budget, budget, start);
    }
    store(budget, Counter.Budget);
    store(stepping ? address : start, Counter.StretchStart);
    emit.operation3(Op.add, scratch, address, size);
    store(scratch, Counter.StretchEnd);

    // Either of the other two reasons makes a number that no budget is above.
    emit.operation3(Op.load, scratch, emit.constant64(this.exitRequest), 0);
    emit.operation3(Op.shiftRight, scratch, scratch, emit.constant32(1));
    load(start, Counter.Waiting);
    emit.operation3(Op.or, scratch, scratch, start);
    this.body = emit.label();
    emit.branch(Condition.greater, budget, scratch, this.body);
  }

  /** Called before each instruction is translated. */
  beginInstruction(): void {
    if (this.body !== undefined) this.emit.operation1(Op.setLabel, this.body);
    this.body = undefined;
  }
}

/**
 * Makes the function that Unicorn is to call, in place of its own, to emit the call of a hook. It is given four
 * variables: the engine, the address, the size and the hook's data. No variable outlasts a branch, so the block hook
 * gets a new one, with the address alone.
 */
export function inlineHookCaller(
  binding: Binding,
  access: TranslatorAccess,
  emit: Emitter,
  counter: InlineCounter,
  blockHook: Pointer,
): Pointer {
  const views = new Map<Pointer, Int32Array>();
  const { pointerSize } = binding;
  return access.callback((uc, hook, variables) => {
    if (hook === blockHook) {
      // They are on the stack, at one of a few places.
      const words = views.get(variables) ?? binding.view(variables, 4 * pointerSize);
      views.set(variables, words);
      counter.beginBlock(readPointer(binding, words, 2 * pointerSize));
      writePointer(binding, words, 0, emit.constant64(counter.address >>> 0));
    }
    access.callHook(uc, hook, variables, hook === blockHook ? 1 : 4);
  });
}

/** `countBlock`, for a block that has been counted already. Returns whether the engine must stop without executing it. */
export function afterInlineCount(counter: Int32Array, state: Int32Array, address: number): boolean {
  const jumped = address === counter[Counter.StretchStart];
  const mayInterrupt = counter[Counter.Waiting] !== 0 && (jumped || counter[Counter.AtJumpsOnly] === 0);
  if (!(jumped && counter[Counter.Budget] <= 0) && !(mayInterrupt && gateIsOpen(counter, state))) return false;
  counter[Counter.StretchEnd] = address;
  endStretch(counter);
  counter[Counter.Stopped] = 1;
  return true;
}
