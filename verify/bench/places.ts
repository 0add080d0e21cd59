/**
 * Every class of address, and what is there. It goes by the kernel's page tables and the machine's RAM, and asks
 * nothing of the guards that it is used to judge.
 */
import { type Credentials, ROOT } from '../../dtrace/privileges.js';
import { unsignedAddress } from '../../emulator/address.js';
import type { Guest } from '../../kernel/model/guest.js';
import { residentPage } from '../../kernel/model/page-tables.js';
import { CONVENTIONS } from '../../providers/patching/function-firing.js';
import { landmarks } from '../addresses.js';

export interface Place {
  readonly name: string;
  readonly address: bigint;
}

/** No program has a mapping above this, on either guest. */
const USER_END = 2n ** 47n;
/** Its top bits differ, so that a wrong extension of the sign shows. It holds no zero, and so ends no string. */
const FILLING = new TextEncoder().encode('a/b\u00e9cdefg\u00ffh');
const FILLED = 1024;

export class Places {
  readonly all: readonly Place[];
  /** A long string in the kernel, and one in the program's writable memory. */
  readonly kernelString: bigint;
  readonly userString: bigint;

  /** Whose loads are being judged. */
  credentials: Credentials = ROOT;

  /** What a consumer without the privilege `kernel` may read of it, in a process of its own. */
  private readonly ownStructures: readonly { start: bigint; end: bigint }[];
  private readonly pageSize: bigint;
  private readonly stackPage: bigint;
  private readonly ram: { start: bigint; end: bigint };

  /** The machine must be stopped in a program, and must never go on: this writes in its memory. */
  constructor(private readonly guest: Guest) {
    const { cpu, layout, memory } = guest;
    const at = landmarks(guest);
    const page = BigInt(cpu.pageSize);
    const pageOf = (address: number) => (BigInt(address) / page) * page;
    const { stackPointer, stackArguments } = CONVENTIONS[cpu.architecture];
    const text = pageOf(cpu.pc);
    const stack = pageOf(cpu.address(stackPointer) + stackArguments);
    const trampolines = layout.address('dtrace_trampolines');
    const structures = Object.entries({ thread: guest.context.thread(), proc: guest.context.proc() });
    this.ownStructures = structures.map(([name, start]) => ({
      start: unsignedAddress(start),
      end: unsignedAddress(start + layout.size(name)),
    }));
    const [thread, proc] = this.ownStructures;
    this.pageSize = page;
    this.stackPage = stack;
    this.ram = { start: unsignedAddress(-memory.physical(0)), end: at.ramEnd };
    this.kernelString = unsignedAddress(trampolines);
    this.userString = stack + page / 2n;

    const fill = (bytes: Uint8Array | undefined) =>
      bytes?.set(bytes.map((_, index) => FILLING[index % FILLING.length]));
    fill(memory.bytes(trampolines, FILLED));
    memory.bytes(trampolines + FILLED - 1, 1)[0] = 0;
    fill(this.userPage(stack));
    fill(this.userPage(text)?.subarray(-FILLED));

    const aliases = Object.entries({
      "the kernel's data": at.data,
      'a device': at.console,
      "the program's stack": stack,
    });
    this.all = Object.entries({
      null: 0n,
      'the first page': 0x7f8n,
      "the program's text": text + page - 512n,
      "the end of the program's text": text + page,
      "the program's stack": this.userString,
      "the bottom of the stack's page": stack,
      "the top of the stack's page": stack + page,
      'stack that has never been touched': stack - 0x40000n,
      'a hole in the program': 0x5000000000n,
      "the end of programs' addresses": USER_END,
      'a non-canonical address': 2n ** 63n,
      'an address beyond 2^53': 2n ** 55n + 8n,
      'a hole in the kernel': 0xffffc00000000000n,
      "the kernel's text": at.text + 256n,
      "the kernel's data": this.kernelString + 64n,
      'the end of a string in the kernel': this.kernelString + BigInt(FILLED) - 16n,
      'the running thread': thread.start,
      'the end of the running thread': thread.end,
      'the running process': proc.start,
      'the end of the running process': proc.end,
      'the end of RAM': at.ramEnd,
      'the first device': at.devices,
      'the console': at.console,
      'the end of the devices': at.devicesEnd,
      'the gap at the start of the tracing space': at.tracingSpace + 512n,
      'beyond the tracing space': at.tracingSpace + 2n ** 30n + 512n,
      'a negative offset in the tracing space': at.tracingSpace + 2n ** 31n + 0x2000n,
      ...Object.fromEntries(
        aliases.flatMap(([name, address]) =>
          [48n, 56n, 63n].map((bit) => [`${name} with bit ${bit} changed`, address ^ (1n << bit)]),
        ),
      ),
    }).map(([name, address]) => ({ name, address }));
  }

  /** What a load from the address must give, or undefined if it must fail. A `user` load may not reach the kernel. */
  byteAt(address: bigint, user: boolean): number | undefined {
    const { ram, pageSize } = this;
    if (!this.mayRead(address, user)) return undefined;
    if (address < USER_END) return this.userPage(address)?.[Number(address % pageSize)];
    if (user || address < ram.start || address >= ram.end) return undefined;
    return this.guest.machine.memory.bytes[Number(address - ram.start)];
  }

  /** As many of the bytes as can be read. With `string`, up to and including a zero. */
  bytesAt(address: bigint, size: number, user: boolean, string = false): number[] {
    const bytes: number[] = [];
    while (bytes.length < size && !(string && bytes.at(-1) === 0)) {
      const byte = this.byteAt(BigInt.asUintN(64, address + BigInt(bytes.length)), user);
      if (byte === undefined) break;
      bytes.push(byte);
    }
    return bytes;
  }

  /** The byte as a view of RAM, if the program could store to it without a fault. Only its stack is like that. */
  writableByte(address: bigint): Uint8Array | undefined {
    const near =
      this.controls &&
      address < USER_END &&
      address > this.stackPage - 2n ** 20n &&
      address < this.stackPage + 2n ** 20n;
    const offset = Number(address % this.pageSize);
    return near ? this.userPage(address)?.subarray(offset, offset + 1) : undefined;
  }

  /** These three follow the tables of docs/privileges.md. */
  get controls(): boolean {
    return this.inOwnProcess && this.credentials.privileges.some((privilege) => privilege !== 'kernel');
  }

  get inOwnProcess(): boolean {
    return this.credentials.uid === this.guest.context.uid();
  }

  private mayRead(address: bigint, user: boolean): boolean {
    if (this.credentials.privileges.includes('kernel')) return true;
    return (
      this.inOwnProcess && (user || this.ownStructures.some(({ start, end }) => address >= start && address < end))
    );
  }

  private readonly pages = new Map<bigint, Uint8Array | undefined>();

  private userPage(address: bigint): Uint8Array | undefined {
    const { guest, pages } = this;
    const number = address / this.pageSize;
    // The tables of the smaller address space would wrap around.
    const mappable = address < this.stackPage + 2n ** 30n;
    if (!pages.has(number))
      pages.set(number, mappable ? residentPage(guest, guest.context.proc(), Number(address)) : undefined);
    return pages.get(number);
  }
}
