/** Disabling a probe restores the original bytes: in the kernel, and in a process that is still running. */
import { hex } from '../dtrace/dif/hex.js';
import type { Address } from '../emulator/cpu.js';
import { SegmentFlag } from '../images/elf/elf.js';
import type { ModuleSymbol } from '../kernel/model/module.js';
import { residentPage } from '../kernel/model/page-tables.js';
import { Gravity } from './check.js';
import { firstDifference } from './memory.js';
import { describePlace } from './names.js';
import type { Rig } from './rig.js';

export class KernelText {
  private readonly originals: { address: Address; bytes: Uint8Array }[];

  /** Make it before any probe is enabled. */
  constructor(private readonly rig: Rig) {
    const { kernel, memory } = rig.guest;
    const constant = kernel.loadable.filter(({ flags }) => (flags & SegmentFlag.WRITE) === 0);
    // The table of system calls is data, but the syscall provider patches it.
    const table = rig.guest.kernelSymbol('syscalls');
    const ranges = [
      ...constant.map(({ address, bytes }) => ({ address, size: bytes.length })),
      ...(table ? [table] : []),
    ];
    this.originals = ranges.map(({ address, size }) => ({
      address,
      bytes: Uint8Array.from(memory.bytes(address, size)),
    }));
  }

  checkRestored(): void {
    const { guest } = this.rig;
    for (const { address, bytes } of this.originals) {
      compare(this.rig, address, guest.memory.bytes(address, bytes.length), bytes, (at) => guest.kernelSymbolAt(at));
    }
  }
}

/** Looks at those pages of the program and its libraries that are in memory. A process that has gone has none. */
export function checkProcessRestored(rig: Rig, pid: number): void {
  const { guest } = rig;
  const { pageSize } = guest.cpu;
  const process = guest.processes.find(pid);
  if (!process) return;
  const modules = guest.executables.mapOf(process.address)?.modules ?? [];
  const segments = modules.flatMap((program) => program.file.loadable.map((segment) => ({ program, ...segment })));

  for (const { program, address, bytes, flags } of segments) {
    if ((flags & (SegmentFlag.EXECUTE | SegmentFlag.WRITE)) !== SegmentFlag.EXECUTE) continue;
    for (let offset = 0; offset < bytes.length; ) {
      const start = address + program.bias + offset;
      const original = bytes.subarray(offset, offset + pageSize - (start % pageSize));
      const found = residentPage(guest, process.address, start)?.subarray(start % pageSize);
      if (found) compare(rig, start, found.subarray(0, original.length), original, (at) => program.symbolAt(at));
      if (found) rig.count('process pages compared');
      offset += original.length;
    }
  }
}

function compare(
  rig: Rig,
  address: Address,
  found: Uint8Array,
  original: Uint8Array,
  symbolAt: (address: Address) => ModuleSymbol | undefined,
): void {
  const at = firstDifference(found, original);
  if (at === undefined) return;
  const symbol = symbolAt(address + at);
  const [is, was] = [found[at], original[at]].map(hex);
  const message = `text was not restored: ${describePlace(address + at, symbol)} holds ${is} in place of ${was}`;
  const suspects = [...rig.parts].filter((part) => part.split(':')[2] === symbol?.name);
  rig.report('text', Gravity.Damage, message, { suspects });
}
