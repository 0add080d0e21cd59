/** Addresses that are worth a hostile load, as unsigned numbers. */

import { TRACING_SPACE_HIGH } from '../dtrace/target.js';
import { unsignedAddress } from '../emulator/address.js';
import type { Guest } from '../kernel/model/guest.js';

/** In the device window: see docs/hardware.md. */
const CONSOLE_RECEIVE = 0x6000n;

export function landmarks({ layout, memory, machine }: Guest) {
  const devices = unsignedAddress(layout.address('devices_start'));
  return {
    /** These two can always be read. */
    data: unsignedAddress(layout.address('cpus')),
    text: unsignedAddress(layout.address('noprobe_start')),
    ramEnd: unsignedAddress(machine.memory.size - memory.physical(0)),
    devices,
    devicesEnd: unsignedAddress(layout.address('devices_end')),
    console: devices + CONSOLE_RECEIVE,
    tracingSpace: BigInt(TRACING_SPACE_HIGH >>> 0) << 32n,
  };
}

export type Landmarks = ReturnType<typeof landmarks>;

/** The places where one kind of memory, or of address, ends and another begins. */
export function edges(guest: Guest): bigint[] {
  const { tracingSpace, ...inKernel } = landmarks(guest);
  // The DIF registers are 4 KiB into the tracing space, and the first record comes just after them.
  const own = [0n, 0x1000n, 0x1040n, 0x1048n, 2n ** 31n, 2n ** 32n].map((offset) => tracingSpace + offset);
  const powers = [31n, 32n, 43n, 44n, 47n, 48n, 53n, 56n, 63n].flatMap((bits) => [2n ** bits, 2n ** 64n - 2n ** bits]);
  const programs = [0x100000n, 0x400000n, 0x7ff00000000n, 0x7ffffffff000n];
  // A machine that ignored the top bits of an address would take these for a device and for RAM.
  const aliases = [inKernel.console, inKernel.data].flatMap((address) =>
    [32n, 44n, 48n, 63n].map((bits) => address % 2n ** bits),
  );
  return [0n, ...Object.values(inKernel), ...own, ...powers, ...programs, ...aliases];
}
