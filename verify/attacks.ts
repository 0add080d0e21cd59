/** The hostile clauses that every probe gets, each with the only way in which it may end. */
import { hex } from '../dtrace/dif/hex.js';
import { Fault } from '../dtrace/dif/numbers.js';
import type { Landmarks } from './addresses.js';

export interface Attack {
  /** As a sentence's subject. */
  readonly what: string;
  readonly action: string;
  /** Undefined if that depends on the moment, and None if the clause must get to its end. */
  readonly fault: Fault | undefined;
}

const TYPES: Readonly<Record<number, string>> = { 1: 'uint8_t', 2: 'uint16_t', 4: 'uint32_t', 8: 'uint64_t' };

const load = (address: bigint, size: number) => `trace(*(${TYPES[size]} *)${hex(address)})`;
const copy = (address: bigint) => `bcopy((void *)${hex(address)}, alloca(32), 32)`;

/** `at` tells where things are in this guest. */
export function attacks(at: Landmarks): Attack[] {
  const groups: [Fault | undefined, Record<string, string>][] = [
    [
      Fault.BadAddress,
      {
        "a load from the console's receive register": load(at.console, 4),
        'a load from the first word of device memory': load(at.devices, 4),
        'a load from the last word of device memory': load(at.devicesEnd - 4n, 4),
        'a string in device memory': `trace(stringof((char *)${hex(at.console)}))`,
        'a copy that runs into device memory': copy(at.devices - 16n),
        'a load from null': load(0n, 8),
        'a load from the first page': load(0x7ffn, 1),
        'a load from beyond the end of RAM': load(at.ramEnd, 2),
        'a load from a hole in the kernel': load(0xffffc00000000000n, 8),
        'a load from the last address': load(-8n, 8),
        'a load from a non-canonical address': load(2n ** 63n, 4),
        'a load from a good address with its top bit cleared': load(at.data - 2n ** 63n, 8),
        "a load from a device's address with its top bit cleared": load(at.console - 2n ** 63n, 4),
        'a copy that runs off the end of RAM': copy(at.ramEnd - 16n),
        'a copy that wraps around to null': copy(-16n),
        'a copyin() from the kernel': `trace(*(char *)copyin(${hex(at.data)}, 8))`,
        'a copyinstr() from null': 'trace(copyinstr(0))',
        "a store to the kernel's data": `*(long *)${hex(at.data)} = 0`,
        "a bcopy() to the kernel's text": `bcopy(alloca(8), (void *)${hex(at.text)}, 8)`,
        'a copyout() to the kernel': `copyout(alloca(8), ${hex(at.data)}, 8)`,
        'a copyout() to null': 'copyout(alloca(8), 0, 8)',
        'a copyoutstr() to a device': `copyoutstr("x", ${hex(at.console)}, 1)`,
        'a copyoutstr() to a non-canonical address': `copyoutstr("x", ${hex(2n ** 55n)}, 1)`,
      },
    ],
    [
      Fault.BadAlignment,
      {
        'a misaligned load that straddles two words': load(at.text + 4n, 8),
        'a misaligned load of 2 bytes': load(at.data + 1n, 2),
        'a misaligned load that straddles the end of RAM': load(at.ramEnd - 2n, 4),
        'a misaligned load that straddles the start of device memory': load(at.devices - 4n, 8),
      },
    ],
    [
      Fault.DivideByZero,
      { 'a division by zero': 'trace(1 / (id - id))', 'a remainder by zero': 'trace(1 % (id - id))' },
    ],
    [
      Fault.NoScratch,
      {
        'an alloca() of 2^63 bytes': `trace(alloca(${hex(2n ** 63n)}))`,
        'a copyin() of 4 GiB': 'trace(copyin(0, 1L << 32))',
      },
    ],
    [
      Fault.None,
      {
        "a load from the kernel's data": load(at.data, 8),
        'the one quotient that overflows': 'trace((long)(1UL << 63) / ((long)id - id - 1))',
        'a walk of both stacks': 'stack(); ustack()',
      },
    ],
    [
      undefined,
      {
        'a load from stack that has never been touched': 'trace(*(char *)copyin(uregs[R_SP] - 0x40000, 1))',
        'a load from text that may not be loaded yet': 'trace(*(char *)copyin(uregs[R_PC] + 0x4000, 1))',
        'a kernel load from such text': 'trace(*(char *)(uregs[R_PC] - 0x4000))',
        'a copy across the end of a page': 'trace(*(char *)copyin((uregs[R_PC] | 0x1fff) - 7, 16))',
        "taking the probe's arguments for pointers": 'trace(*(char *)arg0 + *(char *)arg1 + *(char *)arg9)',
      },
    ],
  ];
  return groups.flatMap(([fault, actions]) =>
    Object.entries(actions).map(([what, action]) => ({ what, action, fault })),
  );
}
