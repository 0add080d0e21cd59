/**
 * A hash table in fixed memory, for dynamic variables and for aggregations. Its owner decides where each entry goes.
 *
 *   buckets: | . | . | . |         an entry, in `cells`:   | next | hash | key length | key ... | the owner's data
 *                  `-> entry -> entry -> NONE
 *
 * An entry is known by the index of its first cell. Keys are whole words. DIF can address none of this, so no store
 * can break a chain.
 */

/** No entry starts at cell 0, so zeroed buckets are empty. */
export const NONE = 0;
export const FIRST_ENTRY = 1;
export const HEADER_CELLS = 3;

const NEXT = 0;
const HASH = 1;
const LENGTH = 2;
const BYTES_PER_BUCKET = 64;

export class KeyTable {
  readonly cells: Int32Array;
  private readonly buckets: Int32Array;
  /** Of the key that was last looked for. */
  private readonly hash = new Int32Array(1);

  /** `size` is in bytes. Keys are read from `words`. */
  constructor(
    size: number,
    private readonly words: Int32Array,
  ) {
    this.cells = new Int32Array(FIRST_ENTRY + (size >> 2));
    this.buckets = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(1, size / BYTES_PER_BUCKET))));
  }

  find(key: number, length: number): number {
    const { cells, words, buckets } = this;
    let hash = length;
    for (let index = 0; index < length; index++) {
      hash = Math.imul(hash ^ words[key + index], 0x9e3779b1 | 0);
      hash ^= hash >>> 15;
    }
    this.hash[0] = hash;

    for (let entry = buckets[hash & (buckets.length - 1)]; entry !== NONE; entry = cells[entry + NEXT]) {
      if (cells[entry + HASH] !== hash || cells[entry + LENGTH] !== length) continue;
      let same = 0;
      while (same < length && cells[entry + HEADER_CELLS + same] === words[key + same]) same++;
      if (same === length) return entry;
    }
    return NONE;
  }

  /** Adds the key that `find` has just failed to find. */
  insert(entry: number, key: number, length: number): void {
    const { cells, buckets } = this;
    const bucket = this.hash[0] & (buckets.length - 1);
    cells[entry + NEXT] = buckets[bucket];
    cells[entry + HASH] = this.hash[0];
    cells[entry + LENGTH] = length;
    for (let index = 0; index < length; index++) cells[entry + HEADER_CELLS + index] = this.words[key + index];
    buckets[bucket] = entry;
  }

  remove(entry: number): void {
    const { cells, buckets } = this;
    const bucket = this.bucketOf(entry);
    let before = buckets[bucket];
    if (before === entry) {
      buckets[bucket] = cells[entry + NEXT];
      return;
    }
    while (cells[before + NEXT] !== entry) before = cells[before + NEXT];
    cells[before + NEXT] = cells[entry + NEXT];
  }

  /** Removes the entry and all that share its bucket: quicker, for an owner that is removing every one. */
  removeChain(entry: number): void {
    this.buckets[this.bucketOf(entry)] = NONE;
  }

  /** The first cell after the entry's key. */
  dataOf(entry: number): number {
    return entry + HEADER_CELLS + this.cells[entry + LENGTH];
  }

  private bucketOf(entry: number): number {
    return this.cells[entry + HASH] & (this.buckets.length - 1);
  }
}
