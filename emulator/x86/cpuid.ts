/**
 * What `cpuid` answers: the level x86-64-v2 and four small extensions, without XSAVE or AVX, which the engine only
 * half has. instruction-set.ts refuses the rest.
 * The vendor is AMD because glibc reads the features and the caches only of vendors that it knows.
 */

function text(value: string): number[] {
  const bytes = Uint8Array.from(value, (character) => character.charCodeAt(0));
  return [...new Int32Array(bytes.buffer)];
}

function bits(numbers: Record<string, number>): number {
  return Object.values(numbers).reduce((word, bit) => word | (1 << bit), 0);
}

const [VENDOR_EBX, VENDOR_EDX, VENDOR_ECX] = text('AuthenticAMD');
const BRAND = text('dtlab x86-64'.padEnd(48, '\0'));
const FAMILY_15 = 0xf00;
const ONE_CPU_WITH_64_BYTE_LINES = (1 << 16) | (8 << 8);

const FEATURES = bits({ fpu: 0, pse: 3, tsc: 4, msr: 5, pae: 6, cx8: 8, pge: 13, cmov: 15, mmx: 23, fxsr: 24 });
const SSE_FEATURES = bits({ clflush: 19, sse: 25, sse2: 26 });
const LEVEL_2_FEATURES = bits({ sse3: 0, ssse3: 9, cmpxchg16b: 13, sse41: 19, sse42: 20, popcnt: 23 });
const SMALL_EXTENSIONS = bits({ pclmulqdq: 1, movbe: 22, aes: 25 });
const EXTENDED_INSTRUCTIONS = bits({ lahf: 0, lzcnt: 5, prefetchw: 8 });
const EXTENDED_FEATURES = bits({ syscall: 11, nx: 20, rdtscp: 27, longMode: 29 });

/** Size in KiB, associativity, lines a tag and line size. */
const LEVEL_1_CACHE = (64 << 24) | (2 << 16) | (1 << 8) | 64;
const LEVEL_2_CACHE = (512 << 16) | (8 << 12) | (1 << 8) | 64;
/** The size is in units of 512 KiB. */
const LEVEL_3_CACHE = (16 << 18) | (8 << 12) | (1 << 8) | 64;

/** eax, ebx, ecx and edx for each leaf. */
const LEAVES = new Map<number, readonly number[]>([
  [0, [1, VENDOR_EBX, VENDOR_ECX, VENDOR_EDX]],
  [1, [FAMILY_15, ONE_CPU_WITH_64_BYTE_LINES, LEVEL_2_FEATURES | SMALL_EXTENSIONS, FEATURES | SSE_FEATURES]],
  [0x80000000, [0x80000008, VENDOR_EBX, VENDOR_ECX, VENDOR_EDX]],
  [0x80000001, [FAMILY_15, 0, EXTENDED_INSTRUCTIONS, FEATURES | EXTENDED_FEATURES]],
  [0x80000002, BRAND.slice(0, 4)],
  [0x80000003, BRAND.slice(4, 8)],
  [0x80000004, BRAND.slice(8, 12)],
  [0x80000005, [0, 0, LEVEL_1_CACHE, LEVEL_1_CACHE]],
  [0x80000006, [0, 0, LEVEL_2_CACHE, LEVEL_3_CACHE]],
  // Bits of virtual and of physical address.
  [0x80000008, [(48 << 8) | 40, 0, 0, 0]],
]);

export function cpuid(leaf: number): readonly number[] {
  return LEAVES.get(leaf >>> 0) ?? [0, 0, 0, 0];
}
