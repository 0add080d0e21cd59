// Sections that `gcc -gz`, Go and distributions' debug files compress.
import { createRequire } from 'node:module';
import type { Cursor } from '../bytes.js';
import { ImageError } from '../error.js';

const ZLIB = 1;
const LARGEST = 2 ** 30;

/** The cursor is at the section's start, where a header gives the method and the size. */
export function decompress(section: Cursor): Uint8Array {
  const method = section.u32();
  section.skip(4);
  const size = section.s64();
  section.skip(8); // alignment
  if (method !== ZLIB) throw new ImageError(`${section.subject} is not compressed with zlib; link it with -gz=zlib`);
  if (size <= 0 || size > LARGEST) throw section.damaged(`it claims to hold ${size} bytes`);
  // Loaded here, since few runs need it and every command would pay for it.
  const zlib: typeof import('node:zlib') = createRequire(import.meta.url)('node:zlib');
  try {
    const bytes = zlib.inflateSync(section.bytes.subarray(section.position), { maxOutputLength: size });
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  } catch (error) {
    throw section.damaged((error as Error).message);
  }
}
