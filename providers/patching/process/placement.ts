/**
 * Probes belong to files, and traps to addresses. A file is analysed once, as if it were at a fixed address. An enabled
 * probe is an attachment to a file, which waits until a process has that file, and is placed wherever it is loaded.
 */
import type { Address } from '../../../emulator/cpu.js';
import type { ObjectFile } from '../../../images/elf/object-file.js';
import type { Module } from '../../../kernel/model/module.js';
import type { Analysis } from '../analysis.js';
import type { Region } from '../code.js';
import type { Transfer, Verdict } from '../verdict.js';
import type { Scratch } from './scratch.js';

export type Undo = () => void;

export interface Attachment {
  readonly file: ObjectFile;
  /** Called for each copy of the file that is loaded, now or later, before any of its instructions runs. */
  place(placement: Placement): Undo;
}

/** A module, from its loading to its unloading. */
export class Placement {
  /** From the addresses of the analysis to those of the process. */
  readonly shift: number;
  readonly placed = new Map<Attachment, Undo>();
  isLoaded = true;
  scratch: Scratch | undefined;
  private readonly regions: readonly Region[];

  constructor(
    readonly module: Module,
    readonly analysis: Analysis,
  ) {
    this.shift = module.bias - analysis.code.bias;
    this.regions = analysis.code.regions.map((region) => ({ ...region, start: region.start + this.shift }));
  }

  regionAt(address: Address): Region | undefined {
    return this.regions.find(({ start, bytes }) => address >= start && address < start + bytes.length);
  }

  /** All of a verdict that hooks are made from, at the process's addresses. */
  move(verdict: Verdict): Verdict {
    const { shift } = this;
    if (shift === 0) return verdict;
    const moveTransfer = (each: Transfer) => ({ ...each, address: each.address + shift, site: each.site + shift });
    return {
      ...verdict,
      text: { ...verdict.text, start: verdict.text.start + shift, end: verdict.text.end + shift },
      body: verdict.body.map(({ start, end }) => ({ start: start + shift, end: end + shift })),
      loops: verdict.loops.map(moveTransfer),
      exits: verdict.exits.map(moveTransfer),
    };
  }
}
