import { ImageError } from './error.js';

const decoder = new TextDecoder();

/** The NUL-terminated string at `offset`. */
export function stringAt(bytes: Uint8Array, offset: number): string {
  const end = bytes.indexOf(0, offset);
  return decoder.decode(bytes.subarray(offset, end < 0 ? bytes.length : end));
}

/** Two digits for each byte. */
export function hexDigits(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/**
 * Reads a binary structure from front to back. Nothing in the structure is trusted: a read past its end is an
 * ImageError that names it.
 *
 * A 64-bit value becomes a signed number, so 0xffffffff80000000 is -0x80000000. That is exact for every address that
 * either guest uses.
 */
export class Cursor {
  private readonly view: DataView;

  constructor(
    readonly bytes: Uint8Array,
    readonly littleEndian: boolean,
    /** What is being read, as messages should call it. */
    readonly subject: string,
    public position = 0,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get atEnd(): boolean {
    return this.position >= this.bytes.length;
  }

  damaged(reason: string): ImageError {
    return new ImageError(`${this.subject} is damaged: ${reason}`);
  }

  seek(position: number): this {
    this.position = position;
    return this;
  }

  /** Steps over `length` bytes, and returns where they start. */
  skip(length: number): number {
    const start = this.position;
    if (!(start >= 0 && length >= 0 && start + length <= this.bytes.length)) throw this.damaged('it ends too soon');
    this.position = start + length;
    return start;
  }

  align(boundary: number): void {
    this.position = Math.ceil(this.position / boundary) * boundary;
  }

  u8(): number {
    return this.view.getUint8(this.skip(1));
  }

  u16(): number {
    return this.view.getUint16(this.skip(2), this.littleEndian);
  }

  s16(): number {
    return this.view.getInt16(this.skip(2), this.littleEndian);
  }

  u32(): number {
    return this.view.getUint32(this.skip(4), this.littleEndian);
  }

  s32(): number {
    return this.view.getInt32(this.skip(4), this.littleEndian);
  }

  s64(): number {
    const first = this.s32();
    const second = this.s32();
    const low = this.littleEndian ? first : second;
    const high = this.littleEndian ? second : first;
    // V8 keeps the result of the second form as a float, and so all that is computed from it.
    return high === low >> 31 ? low : high * 2 ** 32 + (low >>> 0);
  }

  /** Unsigned LEB128: seven bits a byte, lowest first. */
  uleb(): number {
    return this.leb(false);
  }

  sleb(): number {
    return this.leb(true);
  }

  private leb(signed: boolean): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 70; scale *= 128) {
      const byte = this.u8();
      if (byte < 0x80) return value + (signed && byte >= 0x40 ? byte - 0x80 : byte) * scale;
      value += (byte - 0x80) * scale;
    }
    throw this.damaged('a number has more than 64 bits');
  }

  take(length: number): Uint8Array {
    return this.bytes.subarray(this.skip(length), this.position);
  }

  string(): string {
    const text = this.take(this.bytes.indexOf(0, this.position) - this.position);
    this.skip(1);
    return decoder.decode(text);
  }
}
