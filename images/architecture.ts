export type Architecture = 'x86_64' | 'sparc64';

interface Description {
  /** The ELF header's e_machine. */
  readonly machine: number;
  readonly littleEndian: boolean;
  /** What Debian calls the compiler that makes programs for it on a PC. */
  readonly compiler: string;
  /** What Debian calls it in the names of folders. */
  readonly triple: string;
}

export const ARCHITECTURES: Readonly<Record<Architecture, Description>> = {
  x86_64: { machine: 62, littleEndian: true, compiler: 'gcc', triple: 'x86_64-linux-gnu' },
  sparc64: { machine: 43, littleEndian: false, compiler: 'sparc64-linux-gnu-gcc', triple: 'sparc64-linux-gnu' },
};

export const ARCHITECTURE_NAMES = Object.keys(ARCHITECTURES) as readonly Architecture[];

export function isArchitecture(name: unknown): name is Architecture {
  return ARCHITECTURE_NAMES.includes(name as Architecture);
}

const FOREIGN_MACHINES: Readonly<Record<number, string>> = {
  2: '32-bit SPARC',
  3: 'i386',
  8: 'MIPS',
  18: '32-bit SPARC',
  20: 'PowerPC',
  21: 'PowerPC',
  22: 's390',
  40: 'ARM',
  183: 'aarch64',
  243: 'RISC-V',
  258: 'LoongArch',
};

export function architectureOf(machine: number): Architecture | undefined {
  return ARCHITECTURE_NAMES.find((name) => ARCHITECTURES[name].machine === machine);
}

/** A name for any ELF machine number, for messages. */
export function machineName(machine: number): string {
  return architectureOf(machine) ?? FOREIGN_MACHINES[machine] ?? `ELF machine ${machine}`;
}
