/** Which line of source a frame of a stack stands for. */
import type { Address, Architecture } from '../../emulator/cpu.js';
import { decodeX86 } from '../../emulator/x86/decode.js';
import type { SourceLine } from '../../images/elf/dwarf/lines.js';
import type { Text } from './module.js';

const X86_CALL_LENGTHS = [5, 2, 3, 4, 6, 7, 8];

/** A caller's frame has the address after its call on x86-64, which may be the next line's, and the call's on SPARC. */
const FOLLOWS_CALL: Readonly<Record<Architecture, (text: Text, pc: Address) => boolean>> = {
  sparc64: () => false,
  x86_64: (text, pc) =>
    X86_CALL_LENGTHS.some((length) => {
      const bytes = text.bytesAt(pc - length, length);
      const instruction = bytes && decodeX86(bytes, 0);
      return instruction?.length === length && (instruction.flow === 'call' || instruction.flow === 'indirect-call');
    }),
};

/** `mayBeCaller` is false for a frame that is known to be where the processor was. */
export function lineOfFrame(
  architecture: Architecture,
  text: Text,
  pc: Address,
  mayBeCaller: boolean,
): SourceLine | undefined {
  return text.lineAt(mayBeCaller && FOLLOWS_CALL[architecture](text, pc) ? pc - 1 : pc);
}
