/** Code, the kernel's or a program's, behind the interface that outside providers are promised. */
import { formatAddress, unsignedAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import type { Analysis } from '../../providers/patching/analysis.js';
import type { UnsafeContext } from '../../providers/unsafe-contexts.js';
import type { Text } from './interface.js';

export const inward = (address: bigint): Address => Number(BigInt.asIntN(64, BigInt(address)));

export function refuseHook(address: bigint, refusal: string | undefined): void {
  if (refusal) throw new RangeError(`cannot hook ${formatAddress(inward(address))}: ${refusal}`);
}

/** All but `symbol` and `hook`. `whose` completes "it is in no function of". */
export function textFacade(
  analysis: Analysis,
  whose: string,
  unsafeContext: UnsafeContext,
): Omit<Text, 'symbol' | 'hook'> {
  const { code } = analysis;
  return {
    arch: code.architecture,
    functions: () =>
      code.functions.map(({ name, start, end }) => ({ name, address: unsignedAddress(start), size: end - start })),
    text(address, length) {
      const bytes = code.bytesAt(inward(address), length);
      if (!bytes) throw new RangeError(`the image does not hold ${length} bytes at ${formatAddress(inward(address))}`);
      return Uint8Array.from(bytes);
    },
    instructions(address) {
      const text = code.functionAt(inward(address));
      const proved = text ? analysis.verdict(text).instructions : [];
      return proved.filter((instruction) => !unsafeContext(instruction)).map(unsignedAddress);
    },
    whyUnsafe(given) {
      const address = inward(given);
      const text = code.functionAt(address);
      if (!text) return `it is in no function of ${whose}`;
      const { instructions, withheld } = analysis.verdict(text);
      const unproved = withheld.get(address) ?? 'no instruction has been proved to start there';
      return unsafeContext(address) ?? (instructions.includes(address) ? undefined : unproved);
    },
  };
}
