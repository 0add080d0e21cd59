/**
 * The pages of one process that the tracer changes.
 *
 * A page may not be loaded yet, or be shared with the file's other users, and only the kernel can put that right. So
 * the first edit of a page waits: the kernel sees that it is wanted, and before the process runs another instruction
 * it gives the process a page of its own and hands that over. See kernel/trace/pid_text.c. Later edits are made at
 * once.
 */
import { type Address, UNMAPPED } from '../../../emulator/cpu.js';
import { lastAtOrBelow } from '../../../images/elf/search.js';
import type { Guest } from '../../../kernel/model/guest.js';
import type { Range } from '../code.js';

export interface Edit {
  readonly address: Address;
  /** Brings `memory[at]` up to date, however often it is called. `undo` is for a child's copy of the page. */
  edit(memory: Uint8Array, at: number, undo: boolean): void;
}

/** A page as the kernel hands it over: where it is in RAM, and the address of the page-table entry that maps it. */
export interface Frame {
  readonly physical: number;
  readonly entry: Address;
}

interface Page {
  readonly edits: Set<Edit>;
  frame: Frame | undefined;
}

/** Ends a list of pages. Nothing is ever mapped there. */
export const NO_PAGE = 0;

export class ProcessPages {
  private readonly pages = new Map<Address, Page>();
  /** In the order in which they are to be handed over. */
  private readonly wanted = new Set<Address>();
  /** The pages that have edits, in order, once a fork has asked. */
  private edited: Address[] | undefined;
  private readonly pageSize: number;
  private readonly entry = new Int32Array(2);

  constructor(
    private readonly guest: Guest,
    private readonly askKernel: () => void,
  ) {
    this.pageSize = guest.cpu.pageSize;
  }

  /** The address space must still exist. */
  change(edit: Edit): void {
    const { edits } = this.pageOf(edit.address);
    if (edits.size === 0) this.edited = undefined;
    edits.add(edit);
    const physical = this.physical(edit.address);
    if (physical === UNMAPPED) {
      this.want(edit.address);
      return;
    }
    edit.edit(this.guest.machine.memory.bytes, physical, false);
    this.guest.machine.codeChanged(physical, 1);
  }

  want(address: Address): void {
    const start = address - (address % this.pageSize);
    if (this.wanted.has(start)) return;
    this.wanted.add(start);
    this.askKernel();
  }

  /** Where an address is in RAM, if its page was handed over and the process has not since unmapped or replaced it. */
  physical(address: Address): number {
    const offset = address % this.pageSize;
    const frame = this.pages.get(address - offset)?.frame;
    if (!frame) return UNMAPPED;
    this.guest.memory.readWords(frame.entry, this.entry, 0);
    return (this.entry[0] & -this.pageSize) === frame.physical ? frame.physical + offset : UNMAPPED;
  }

  nextWanted(): Address {
    return this.wanted.values().next().value ?? NO_PAGE;
  }

  /** Without a frame, the kernel could not provide the page, and its edits are not made. */
  receive(start: Address, frame: Frame | undefined): void {
    const page = this.pageOf(start);
    this.wanted.delete(start);
    page.frame = frame;
    if (!frame) return;
    this.applyAll(start, frame, false);
  }

  /** The lowest page above `start` that has ever been edited. */
  nextEdited(start: Address): Address {
    this.edited ??= [...this.pages]
      .flatMap(([address, { edits }]) => (edits.size > 0 ? address : []))
      .sort((a, b) => a - b);
    return this.edited[lastAtOrBelow(this.edited, start) + 1] ?? NO_PAGE;
  }

  /** The process has unmapped these. */
  forget({ start, end }: Range): void {
    for (const page of this.pages.keys()) {
      if (page + this.pageSize <= start || page >= end) continue;
      this.pages.delete(page);
      this.wanted.delete(page);
    }
    this.edited = undefined;
  }

  /** Undoes every edit in a child's copy of a page. */
  clean(start: Address, copy: Frame): void {
    this.applyAll(start, copy, true);
  }

  private applyAll(start: Address, { physical }: Frame, undo: boolean): void {
    const { machine } = this.guest;
    for (const edit of this.pageOf(start).edits) edit.edit(machine.memory.bytes, physical + edit.address - start, undo);
    machine.codeChanged(physical, this.pageSize);
  }

  private pageOf(address: Address): Page {
    const start = address - (address % this.pageSize);
    let page = this.pages.get(start);
    if (!page) {
      page = { edits: new Set(), frame: undefined };
      this.pages.set(start, page);
    }
    return page;
  }
}
