const MIB = 1024 * 1024;

/** What an image may hold. The same limits apply to building one, opening one and adding files for a run. */
export const LIMITS = {
  /** The archive, after any decompression. */
  imageBytes: 3072 * MIB,
  /** All files of the root file system together. */
  rootBytes: 2048 * MIB,
  /** A file that the host reads whole, such as the kernel. */
  fileBytes: 256 * MIB,
  /** Files, folders and links together. */
  entries: 200_000,
  nameBytes: 255,
  pathBytes: 1023,
} as const;

export function mebibytes(bytes: number): string {
  return `${Math.ceil(bytes / MIB)} MiB`;
}
