/** x86-64 as text, from Capstone, which takes too long to load for anything but showing code to a person. */
import { unsignedAddress } from '../address.js';
import type { DisassembledLine, Disassembler } from '../disassembled.js';
import { decodeX86 } from './decode.js';

export async function loadX86Disassembler(): Promise<Disassembler> {
  const library = await (await import('@alexaltea/capstone-js')).default();
  const capstone = new library.Capstone(library.ARCH_X86, library.MODE_64);
  capstone.option(library.OPT_SYNTAX, library.OPT_SYNTAX_ATT);

  function textOf(bytes: Uint8Array, address: number): string {
    try {
      const [{ mnemonic, op_str }] = capstone.disasm(bytes, unsignedAddress(address));
      return `${mnemonic} ${op_str}`.trim();
    } catch {
      // Capstone throws when it decodes nothing.
      return `.byte ${Array.from(bytes, (byte) => `0x${byte.toString(16)}`).join(', ')}`;
    }
  }

  return (bytes, address) => {
    const lines: DisassembledLine[] = [];
    for (let at = 0; at < bytes.length; ) {
      const one = bytes.subarray(at, at + (decodeX86(bytes, at)?.length ?? 1));
      lines.push({ address: address + at, bytes: one, text: textOf(one, address + at) });
      at += one.length;
    }
    return lines;
  };
}
