/**
 * The block hook in WebAssembly, so that unicorn.js need not call JavaScript for each block. It follows
 * block-counter.c line by line, and block-counter.ts explains it. It is small enough to be assembled here, as it is
 * needed: each helper below gives the bytes of one instruction, after those of its operands.
 */
import { Counter, NO_STRETCH } from './block-counter.js';

type Bytes = readonly number[];

/** LEB128. Everything but constants is unsigned, and those numbers read the same either way. */
function number(value: number): Bytes {
  const [low, rest] = [value & 0x7f, value >> 7];
  return rest === (low & 0x40 ? -1 : 0) ? [low] : [low | 0x80, ...number(rest)];
}

const [I32, I64, NO_RESULT, END] = [0x7f, 0x7e, 0x40, 0x0b];
const operation =
  (opcode: number) =>
  (...operands: Bytes[]): Bytes => [...operands.flat(), opcode];
const [isZero, differs, below, atMost] = [0x45, 0x47, 0x49, 0x4c].map(operation);
const [add, subtract, and, or, shiftLeft, low32] = [0x6a, 0x6b, 0x71, 0x72, 0x74, 0xa7].map(operation);
const constant = (value: number): Bytes => [0x41, ...number(value)];
const get = (local: number): Bytes => [0x20, local];
const set = (local: number, value: Bytes): Bytes => [...value, 0x21, local];
const load = (address: Bytes, offset = 0): Bytes => [...address, 0x28, 2, ...number(offset)];
const when = (condition: Bytes, ...body: Bytes[]): Bytes => [...condition, 0x04, NO_RESULT, ...body.flat(), END];
const CALL_STOP_AND_RETURN = [0x10, 0, 0x0f];

/** The four arguments, and two variables. */
const [ENGINE, FULL_ADDRESS, SIZE, COUNTER, ADDRESS, BUDGET] = [0, 1, 2, 3, 4, 5];

const field = (index: Counter): Bytes => load(get(COUNTER), 4 * index);
const store = (index: Counter, value: Bytes): Bytes => [...get(COUNTER), ...value, 0x36, 2, ...number(4 * index)];
const stateWord = (index: Counter): Bytes => load(add(field(Counter.Pointers), shiftLeft(field(index), constant(2))));

function countBlock(): Bytes {
  const jumped = or(differs(get(ADDRESS), field(Counter.StretchEnd)), field(Counter.Stepping));
  const budgetLeft = subtract(field(Counter.Budget), subtract(field(Counter.StretchEnd), field(Counter.StretchStart)));
  const gateIsOpen = and(
    differs(and(stateWord(Counter.EnableWord), field(Counter.EnableMask)), constant(0)),
    below(and(stateWord(Counter.LevelWord), field(Counter.LevelMask)), field(Counter.LevelLimit)),
  );
  const stop = [
    store(Counter.Budget, budgetLeft),
    store(Counter.StretchStart, constant(NO_STRETCH)),
    store(Counter.StretchEnd, constant(NO_STRETCH)),
    store(Counter.Stopped, constant(1)),
    get(ENGINE),
    CALL_STOP_AND_RETURN,
  ].flat();
  return [
    set(ADDRESS, low32(get(FULL_ADDRESS))),
    when(field(Counter.Waiting), when(and(or(jumped, isZero(field(Counter.AtJumpsOnly))), gateIsOpen), stop)),
    when(
      jumped,
      set(BUDGET, budgetLeft),
      when(atMost(get(BUDGET), constant(0)), stop),
      store(Counter.Budget, get(BUDGET)),
      store(Counter.StretchStart, get(ADDRESS)),
    ),
    store(Counter.StretchEnd, add(get(ADDRESS), get(SIZE))),
  ].flat();
}

/** A module that imports `engine.memory` and `engine.stop`, and exports `countBlock`. */
export function assembleBlockCounter(): Uint8Array {
  const sized = (bytes: Bytes) => [...number(bytes.length), ...bytes];
  const list = (...items: Bytes[]) => [items.length, ...items.flat()];
  const name = (text: string) => sized(Array.from(text, (letter) => letter.charCodeAt(0)));
  const takes = (...types: number[]) => [0x60, ...sized(types), 0];
  const [FUNCTION, MEMORY] = [0, 2];
  const sections = {
    types: [1, list(takes(I32), takes(I32, I64, I32, I32))],
    imports: [
      2,
      list([...name('engine'), ...name('stop'), FUNCTION, 0], [...name('engine'), ...name('memory'), MEMORY, 0, 0]),
    ],
    functions: [3, list([1])],
    exports: [7, list([...name('countBlock'), FUNCTION, 1])],
    code: [10, list(sized([...list([2, I32]), ...countBlock(), END]))],
  } as const;
  const header = [0, ...name('asm').slice(1), 1, 0, 0, 0];
  return Uint8Array.from([...header, ...Object.values(sections).flatMap(([id, body]) => [id, ...sized(body)])]);
}
