/** Turns what the runtime recorded into what users see. Probe context records only addresses, never names. */
import { hex } from '../dif/hex.js';
import type { Options } from '../options.js';
import type { Datum } from '../runtime/interface.js';
import type { GuestSymbol, Target } from '../target.js';
import { byteString, decodeText } from './bytes.js';
import type { TracedValue } from './events.js';

export type SymbolSource = Pick<
  Target,
  'byteOrder' | 'kernelSymbolAt' | 'userSymbolAt' | 'userModuleAt' | 'lineOfFrame' | 'demangle'
>;

export class Symbols {
  /** The modules of `$target`, in which "%A" looks up a bare address. */
  targetProgram: () => number = () => 0;

  constructor(
    readonly target: SymbolSource,
    private readonly options: Pick<Options, 'noresolve' | 'demangle' | 'stacklines'>,
  ) {}

  resolve(datum: Datum): TracedValue {
    switch (datum.kind) {
      case 'integer':
        return { kind: 'integer', value: datum.value, size: datum.size };
      case 'string':
        return { kind: 'string', value: decodeText(byteString(datum.bytes)) };
      case 'bytes':
        // A copy, so that an event which is kept does not keep the whole buffer alive.
        return { kind: 'bytes', value: datum.bytes.slice() };
      case 'stack':
        return { kind: 'stack', value: datum.frames.map((pc, depth) => this.#frame(pc, depth)) };
      case 'ustack':
        return { kind: 'ustack', value: datum.frames.map((pc, depth) => this.#frame(pc, depth, datum.program)) };
      case 'uaddr':
        return { kind: 'symbol', value: this.location(datum.address, datum.program) };
      default: {
        const program = 'program' in datum ? datum.program : undefined;
        const symbol = this.#find(datum.address, program);
        if (datum.kind === 'mod' || datum.kind === 'umod') {
          const module = symbol?.module ?? this.#module(datum.address, program);
          return { kind: 'symbol', value: module ?? hex(datum.address) };
        }
        return { kind: 'symbol', value: symbol ? this.#name(symbol) : this.#nameless(datum.address, program) };
      }
    }
  }

  /** "module`function+0x1c", in the kernel or else in the given modules. */
  location(address: bigint, program?: number): string {
    return this.#locationIn(this.#find(address, program), address, program);
  }

  /** A call that never returns may end its function, which leaves the return address just outside it. */
  #frame(address: number, depth: number, program?: number): string {
    const pc = BigInt(address);
    const symbol = this.#find(pc, program) ?? this.#find(pc - 1n, program);
    const location = this.#locationIn(symbol, pc, program);
    if (!this.options.stacklines || (program !== undefined && this.options.noresolve)) return location;
    // At a function's entry and return, the kernel's stack starts with the caller.
    const mayBeCaller = depth > 0 || (program === undefined && symbol?.address !== address);
    const source = this.target.lineOfFrame?.(program, address, mayBeCaller);
    return source ? `${location} ${source.file.slice(source.file.lastIndexOf('/') + 1)}:${source.line}` : location;
  }

  #locationIn(symbol: GuestSymbol | undefined, address: bigint, program: number | undefined): string {
    if (!symbol) return this.#nameless(address, program);
    const offset = BigInt.asUintN(64, address - BigInt(symbol.address));
    return `${this.#name(symbol)}${offset === 0n ? '' : `+${hex(offset)}`}`;
  }

  #name({ module, name }: GuestSymbol): string {
    return `${module}\`${(this.options.demangle && this.target.demangle?.(name)) || name}`;
  }

  /** Stripped code has no symbols, but it is still some module's. */
  #nameless(address: bigint, program: number | undefined): string {
    const module = this.#module(address, program);
    return module === undefined ? hex(address) : `${module}\`${hex(address)}`;
  }

  #module(address: bigint, program: number | undefined): string | undefined {
    if (program === undefined || this.options.noresolve) return undefined;
    return this.target.userModuleAt?.(program, Number(BigInt.asIntN(64, address)));
  }

  #find(address: bigint, program: number | undefined): GuestSymbol | undefined {
    const signed = Number(BigInt.asIntN(64, address));
    if (!Number.isSafeInteger(signed)) return undefined;
    if (program === undefined) return this.target.kernelSymbolAt(signed);
    return this.options.noresolve ? undefined : this.target.userSymbolAt(program, signed);
  }
}
