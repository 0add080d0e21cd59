/**
 * Seeded choices. Each stream is named by keys, such as the seed and a probe's name, so what is chosen for one probe
 * stays the same when others are left out. Narrowing depends on that.
 */
export class Random {
  private state = 0x811c9dc5;

  constructor(...keys: readonly (string | number)[]) {
    const text = keys.join('\0');
    for (let i = 0; i < text.length; i++) this.state = Math.imul(this.state ^ text.charCodeAt(i), 0x01000193);
  }

  /** From 0 up to 1, by SplitMix32. */
  fraction(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  oneIn(times: number): boolean {
    return this.below(times) === 0;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }
}
