/** The part of the package that dtlab uses. It ships no types. */
declare module '@alexaltea/capstone-js' {
  interface Capstone {
    option(option: number, value: number): void;
    disasm(bytes: Uint8Array, address: bigint, most?: number): { mnemonic: string; op_str: string; size: number }[];
  }

  export default function load(): Promise<{
    Capstone: new (architecture: number, mode: number) => Capstone;
    ARCH_X86: number;
    MODE_64: number;
    OPT_SYNTAX: number;
    OPT_SYNTAX_ATT: number;
  }>;
}
