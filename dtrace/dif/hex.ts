/** Numbers in hexadecimal, for DTrace and all that stands on it. None of these is for the path of a firing. */

/** With "0x" before it. A negative number is shown as 64 bits hold it. */
export function hex(value: number | bigint): string {
  return `0x${BigInt.asUintN(64, BigInt(value)).toString(16)}`;
}

/** Eight digits. */
export function hexWord(word: number): string {
  return (word >>> 0).toString(16).padStart(8, '0');
}

/** Two digits for each byte. */
export function hexBytes(bytes: Uint8Array, separator = ' '): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(separator);
}
