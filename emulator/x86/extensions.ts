/** Which extension an instruction that the processor lacks belongs to, and so which compiler flag brought it in. */
import type { MissingExtension } from '../disassembled.js';
import { decodeX86, Prefix } from './decode.js';
import { IS_PREFIX } from './fetch.js';

const EVEX = 0x62;

type Run = readonly [first: number, last: number, name: string, flag: string];

const WITH_VEX: readonly Run[] = [
  [0x0f38f2, 0x0f38f3, 'BMI', '-mbmi'],
  [0x0f38f5, 0x0f38f7, 'BMI or BMI2', '-mbmi and -mbmi2'],
  [0x0f3af0, 0x0f3af0, 'BMI2', '-mbmi2'],
  [0x0f3896, 0x0f38bf, 'FMA', '-mfma'],
  [0x0f3813, 0x0f3813, 'F16C', '-mf16c'],
  [0x0f3a1d, 0x0f3a1d, 'F16C', '-mf16c'],
  [0, Infinity, 'AVX', '-mavx and -mavx2'],
];

const WITHOUT_VEX: readonly Run[] = [
  [0x8f, 0x8f, 'XOP', '-mxop'],
  [0xc6, 0xc7, 'RTM', '-mrtm'],
  [0x0f0e, 0x0f0f, '3DNow!', '-m3dnow'],
  [0x0f2b, 0x0f2b, 'SSE4a', '-msse4a'],
  [0x0f78, 0x0f79, 'SSE4a', '-msse4a'],
  [0x0fae, 0x0fae, 'XSAVE, FSGSBASE or a cache extension', '-mxsave, -mfsgsbase, -mclflushopt and -mclwb'],
  [0x0fc7, 0x0fc7, 'RDRAND or RDSEED', '-mrdrnd and -mrdseed'],
  [0x0f38c8, 0x0f38cd, 'SHA', '-msha'],
  [0x0f3acc, 0x0f3acc, 'SHA', '-msha'],
  [0x0f38cf, 0x0f38cf, 'GFNI', '-mgfni'],
  [0x0f3ace, 0x0f3acf, 'GFNI', '-mgfni'],
  [0x0f38f6, 0x0f38f6, 'ADX', '-madx'],
];

export function missingX86Extension(bytes: Uint8Array): MissingExtension | undefined {
  const ceiling = '-march=x86-64-v2';
  if (bytes.find((byte) => !IS_PREFIX[byte]) === EVEX) return { name: 'AVX-512', flag: '-mavx512f', ceiling };
  const instruction = decodeX86(bytes, 0);
  if (instruction === undefined || instruction.prefixes & Prefix.LOCK) return undefined;
  const runs = instruction.prefixes & Prefix.VECTOR ? WITH_VEX : WITHOUT_VEX;
  const run = runs.find(([first, last]) => instruction.opcode >= first && instruction.opcode <= last);
  return run && { name: run[2], flag: run[3], ceiling };
}
