/**
 * Puts an aggregation whose keys are instructions beside their disassembly. A key is an instruction if it is
 *
 *   the name of an enabled `pid` probe at an offset, alone or after its function and module   @[probename]
 *   a symbol with an offset                                                                   @[uaddr(arg1)]
 *   an address in the kernel's code                                                           @[arg0]
 */
import type { System } from '../api/system.js';
import type { AggregationRow, TracedValue } from '../dtrace/consumer/index.js';
import type { Probe } from '../dtrace/probe.js';
import type { Program } from '../dtrace/program.js';
import type { Address } from '../emulator/cpu.js';
import { loadDisassembler } from '../emulator/disassemble.js';
import type { Disassembler } from '../emulator/disassembled.js';
import type { Module } from '../kernel/model/module.js';
import { codeAround } from './explain/code.js';
import type { Line } from './explain/story.js';
import { findModule, symbolIn } from './sources.js';

/** A function's instructions, in the order of their addresses. */
export interface CountedCode {
  readonly title: string;
  readonly lines: readonly (Line & { readonly value: string })[];
}

interface Placed {
  readonly module: Module;
  readonly address: Address;
}

const MOST_FUNCTIONS = 6;
const MOST_ROWS = 5000;

export class InstructionCounter {
  /** By each key that could name one. Undefined where a key could mean several. */
  private readonly offsetProbes = new Map<string, Probe | undefined>();

  static async start(system: System, programs: readonly Program[]): Promise<InstructionCounter> {
    return new InstructionCounter(system, programs, await loadDisassembler(system.guest.cpu.architecture));
  }

  private constructor(
    private readonly system: System,
    programs: readonly Program[],
    private readonly disassemble: Disassembler,
  ) {
    const descriptions = programs.flatMap(({ clauses }) => clauses.map(({ description }) => description));
    const probes = descriptions.flatMap((each) =>
      each.provider.startsWith('pid') ? system.framework.match(each) : [],
    );
    for (const probe of new Set(probes.filter(({ name }) => /^[\da-f]+$/.test(name)))) {
      const { module, function: func, name } = probe;
      for (const key of [name, `${func} ${name}`, `${module} ${func} ${name}`]) {
        this.offsetProbes.set(key, this.offsetProbes.has(key) ? undefined : probe);
      }
    }
  }

  /** The functions with the largest values come first. `rows` are those that are in none of them. */
  place(all: readonly AggregationRow[]): { code: CountedCode[]; rows: readonly AggregationRow[] } {
    if (all.length > MOST_ROWS || all[0]?.buckets) return { code: [], rows: all };
    // func() and ufunc() give symbols too, but never with an offset.
    const hasOffsets = all.some(({ keys: [key] }) => key?.kind === 'symbol' && key.value.includes('+0x'));
    const rows = new Map(
      all.toSorted((a, b) => Number(b.value - a.value)).map((row) => [row, this.find(row.keys, hasOffsets)]),
    );
    const code: CountedCode[] = [];
    for (const place of rows.values()) {
      const listing =
        place && code.length < MOST_FUNCTIONS && codeAround(place.module, place.address, this.disassemble);
      if (!listing) continue;
      const values = new Map(listing.instructions.map(({ address }) => [address, 0n]));
      for (const [row, other] of rows) {
        if (other?.module !== place.module || values.get(other.address) !== 0n) continue;
        values.set(other.address, row.value);
        rows.delete(row);
      }
      const lines = listing.instructions.map(({ address, line }) => ({ ...line, value: String(values.get(address)) }));
      code.push({ title: listing.title, lines });
    }
    return { code, rows: all.filter((row) => rows.has(row)) };
  }

  private find(keys: readonly TracedValue[], hasOffsets: boolean): Placed | undefined {
    const [key] = keys;
    if (keys.every(({ kind }) => kind === 'string')) {
      const probe = this.offsetProbes.get(keys.map(({ value }) => value).join(' '));
      return probe && this.inFunction(probe.module, probe.function, Number.parseInt(probe.name, 16));
    }
    if (keys.length === 1 && key.kind === 'symbol' && hasOffsets) {
      const [, module, name, offset = 0] = /^(.*?)`(.*?)(?:\+(0x[\da-f]+))?$/.exec(key.value) ?? [];
      return module === undefined ? undefined : this.inFunction(module, name, Number(offset));
    }
    if (keys.length > 1 || key.kind !== 'integer') return undefined;
    const { kernelText: module } = this.system.guest;
    const address = Number(BigInt.asIntN(64, key.value));
    return address < 0 && module.lineAt(address) ? { module, address } : undefined;
  }

  private inFunction(moduleName: string, name: string, offset: number): Placed | undefined {
    const module = findModule(this.system.guest, moduleName, name)?.module;
    const symbol = module && symbolIn(module, name);
    return module && symbol && { module, address: symbol.address + offset };
  }
}
