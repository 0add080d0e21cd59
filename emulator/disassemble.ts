/** Machine code as text, for people. Nothing that keeps tracing safe depends on it. */
import type { Architecture } from './cpu.js';
import type { Disassembler, MissingExtension } from './disassembled.js';
import { disassembleSparc } from './sparc/disassemble.js';
import { missingSparcExtension } from './sparc/extensions.js';
import { loadX86Disassembler } from './x86/disassemble.js';
import { missingX86Extension } from './x86/extensions.js';

/** Each instance of Capstone has a WebAssembly heap of its own, so a process makes only one. */
let x86: Promise<Disassembler> | undefined;

export async function loadDisassembler(architecture: Architecture): Promise<Disassembler> {
  if (architecture === 'sparc64') return disassembleSparc;
  x86 ??= loadX86Disassembler();
  return x86;
}

/** For an instruction that the processor has refused. */
export function missingExtension(architecture: Architecture, bytes: Uint8Array): MissingExtension | undefined {
  return architecture === 'sparc64' ? missingSparcExtension(bytes) : missingX86Extension(bytes);
}
