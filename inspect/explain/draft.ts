/** A story while it is being written: its steps, and the listings that they point into. */

import type { Difo } from '../../dtrace/dif/difo.js';
import { disassembleInstruction } from '../../dtrace/dif/disassembler.js';
import { hex, hexWord } from '../../dtrace/dif/hex.js';
import { toBigInt } from '../../dtrace/dif/int64.js';
import type { Address } from '../../emulator/cpu.js';
import type { Disassembler } from '../../emulator/disassembled.js';
import type { Guest } from '../../kernel/model/guest.js';
import { type Code, codeAround } from './code.js';
import type { Moment } from './moments.js';
import { type Aside, asideText } from './other-cpus.js';
import type { Line, Listing, Place, Register, Step } from './story.js';

/** Of a longer DIF object, the steps beyond these instructions are shown without a listing. */
const LONGEST_DIFO = 600;
const LONGEST_SOURCE = 4000;
const LONGEST_LINE = 120;

export class Draft {
  readonly steps: Step[] = [];
  readonly listings: Listing[] = [];
  private readonly places = new Map<Address, Place>();
  private readonly difos = new Map<Difo, number>();
  private asidesTold = 0;

  constructor(
    readonly guest: Guest,
    private readonly disassemble: Disassembler,
    private readonly asides: readonly Aside[],
  ) {}

  add({ cpu, asides }: Moment, step: Omit<Step, 'cpu'>): void {
    for (; this.asidesTold < asides; this.asidesTold++) {
      const aside = this.asides[this.asidesTold];
      const title = `Meanwhile CPU ${aside.cpu} has a turn`;
      const { chapter, at } = this.steps.at(-1) ?? step;
      this.steps.push({ chapter, title, text: asideText(aside), at, cpu });
    }
    this.steps.push({ ...step, cpu });
  }

  lineAt(place: Place | undefined): Line | undefined {
    return place && this.listings[place.listing].lines[place.line];
  }

  list({ title, instructions }: Code): void {
    const listing = this.listings.push({ title, lines: instructions.map(({ line }) => line) }) - 1;
    for (const [line, { address }] of instructions.entries()) {
      if (!this.places.has(address)) this.places.set(address, { listing, line });
    }
  }

  /** Lists the function that holds the address, unless that has been done. */
  placeOf(address: Address, module = this.guest.kernelText): Place | undefined {
    const code = this.places.has(address) ? undefined : codeAround(module, address, this.disassemble);
    if (code) this.list(code);
    return this.places.get(address);
  }

  placeInDifo(difo: Difo, pc: number, title: string): Place | undefined {
    if (!this.difos.has(difo)) {
      const lines = Array.from(difo.code.subarray(0, LONGEST_DIFO), (word, index) => ({
        label: String(index).padStart(2, '0'),
        bytes: hexWord(word),
        text: difText(difo, index),
        span: difo.debug?.spans[index],
      }));
      this.difos.set(
        difo,
        this.listings.push({ title, source: difo.debug?.source.slice(0, LONGEST_SOURCE), lines }) - 1,
      );
    }
    return pc < LONGEST_DIFO ? { listing: this.difos.get(difo) as number, line: pc } : undefined;
  }

  /** The processor's registers at one moment, marked where they differ from an earlier one. */
  registers(now: Moment, before: Moment = now): Register[] {
    const read = ({ registers }: Moment, at: number) => hex(toBigInt(registers?.[at] ?? 0, registers?.[at + 1] ?? 0));
    return this.guest.cpu.registerNames.map((name, index) => {
      const value = read(now, 2 * index);
      return { name: `%${name}`, value, changed: value !== read(before, 2 * index) };
    });
  }
}

/** As `-S` has it, but with what its comment says in place of a table's index. */
export function difText(difo: Difo, pc: number): string {
  const [text, comment] = disassembleInstruction(difo, pc).split('\t\t! ');
  const meaning = comment?.replace(/^DT_VAR\(\d+\) = "(.*)"$/, '$1').replace(/^DT_TYPE\(\d+\) = /, '');
  const plain = text.replace(/\s+/, ' ').replace(/(DT_\w+|DIF_SUBR)[[(]\d+[\])]/, (index) => meaning ?? index);
  return plain.replace('pushtv D type, ', 'pushtv ').slice(0, LONGEST_LINE);
}
