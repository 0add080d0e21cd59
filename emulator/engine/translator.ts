/**
 * Gives dtlab a say in translation: a call before each instruction, and a way to end the block after it.
 *
 * The only code of ours that the translator can be made to call is the comparison function of its tree of exit
 * addresses, in which it looks up every instruction. So the tree gets one node, and a comparison that never matches.
 * The node holds 0, the one address that Unicorn does not try to translate after each run.
 */
import { type Binding, formatVersion, type Pointer, readPointer, writePointer } from './binding.js';
import { type BlockEndTest, type TranslationHook, unknownLayout } from './engine.js';

/** See `Engine.beforeTranslating` and `Engine.endBlocksAfter`. */
export interface TranslationHooks {
  before: TranslationHook;
  endsBlock: BlockEndTest;
  /** Set where the block hook is written into each block. It is told the low half of each one's address. */
  inline?: { address: number; beginInstruction(): void };
}

/**
 * Offsets by the size of a pointer. Where things lie in uc_struct differs a little with the version and the compiler,
 * so it is searched: `zeros` is always inside the array of 64 zeros that comes just before the tree of exits.
 */
const LAYOUTS = {
  4: { zeros: 1100, treeToFlags: 72, treeNodes: 20, translatorCounts: 24 },
  8: { zeros: 1664, treeToFlags: 88, treeNodes: 40, translatorCounts: 44 },
} as const;

/** The counts in TCGContext. */
const Count = { globals: 0, temporaries: 1, operations: 3, length: 4 } as const;

/** The translator ends a block that has this many operations. */
const FULL_OPERATIONS = 4000;

/**
 * unicorn.js leaks temporaries at each call that it generates, which is most vector instructions, and under a hook
 * every instruction. Its interpreter has room to spill 128, of which the last instruction needs some.
 */
const MAX_WASM_TEMPORARIES = 90;

/** One word of uc_struct holds four flags: hook_insert, first_tb, no_exit_request and init_done. */
const NO_STOP_CHECKS = 1 << 16;
const INITIALIZED = 1 << 24;

/** Returns the address of the translator's context. */
export function hookTranslator(
  binding: Binding,
  uc: Pointer,
  hooks: TranslationHooks,
  protect: (callback: Pointer) => Pointer,
): Pointer {
  const { pointerSize } = binding;
  const layout = LAYOUTS[pointerSize];
  const words = binding.view(uc, layout.zeros + 512);
  const expect = (holds: boolean) => {
    if (!holds) throw unknownLayout({ version: formatVersion(binding.version) }, 'its translator is not as expected');
  };

  const treeAt = (words.findIndex((word, index) => index >= layout.zeros / 4 && word !== 0) * 4) & -pointerSize;
  const flags = (treeAt + layout.treeToFlags) / 4;
  const translatorAt = findTranslator(words, pointerSize);
  expect(treeAt > 0 && words[flags] === INITIALIZED && translatorAt > 0);
  const tree = binding.view(readPointer(binding, words, treeAt), layout.treeNodes + 4);
  const counts = binding.view(readPointer(binding, words, translatorAt) + layout.translatorCounts, 4 * Count.length);
  expect(tree[layout.treeNodes / 4] === 0);
  expect(counts[Count.globals] > 0 && counts[Count.globals] === counts[Count.temporaries]);

  const maxTemporaries = counts[Count.globals] + (pointerSize === 4 ? MAX_WASM_TEMPORARIES : Infinity);
  binding.addExitAtZero(uc, tree);
  let startsBlock = false;
  const compare = binding.addressCallback((low, high) => {
    // The translator looks up a block's address before it starts, and then again as that of the first instruction.
    if (counts[Count.operations] === 0) {
      if (hooks.inline) hooks.inline.address = low;
      startsBlock = true;
      return 1;
    }
    hooks.inline?.beginInstruction();
    hooks.before(low, high, startsBlock);
    startsBlock = false;
    if (counts[Count.temporaries] > maxTemporaries || hooks.endsBlock(low, high)) {
      counts[Count.operations] = FULL_OPERATIONS;
    }
    return 1;
  });
  writePointer(binding, tree, pointerSize, protect(compare));

  // Unicorn would follow each load and store with a call that asks whether to stop, which costs more than the access.
  // dtlab stops only between blocks.
  words[flags] |= NO_STOP_CHECKS;
  return readPointer(binding, words, translatorAt);
}

/** The pointer to TCGContext follows the shape of a radix tree: the size of its top, its shift and its depth. */
function findTranslator(words: Int32Array, pointerSize: number): number {
  const at = words.findIndex((size, index) => {
    const depth = words[index + 2];
    const isPowerOfTwo = size >= 16 && size <= 8192 && (size & (size - 1)) === 0;
    return isPowerOfTwo && depth >= 0 && depth < 8 && words[index + 1] === 10 * (depth + 1);
  });
  return at < 0 ? -1 : Math.ceil((4 * (at + 3)) / pointerSize) * pointerSize;
}
