/** The running kernel and its processor, behind the interface that outside providers are promised. */

import { toBigInt } from '../../dtrace/dif/int64.js';
import type { Sabotage } from '../../dtrace/safeguards.js';
import { formatAddress, unsignedAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import type { Guest } from '../../kernel/model/guest.js';
import { Analysis } from '../../providers/patching/analysis.js';
import { CallFiring } from '../../providers/patching/function-firing.js';
import type { Hook } from '../../providers/patching/hooks.js';
import { kernelPatcher } from '../../providers/patching/kernel-patcher.js';
import { unsafeContexts } from '../../providers/unsafe-contexts.js';
import type { Kernel, Processor } from './interface.js';
import { inward, refuseHook, textFacade } from './text.js';

/** What the facade needs of whoever runs the provider's code. */
export interface Supervisor {
  /** Calls one of the provider's handlers. */
  runHook(handler: () => void): void;
  /** Throws unless a handler is running. */
  requireHook(what: string): void;
  /** The provider has changed the byte at this address, and perhaps some after it. */
  wrote(address: Address): void;
}

export function kernelFacade(guest: Guest, sabotage: Sabotage, supervisor: Supervisor): Kernel {
  const { layout, machine, memory } = guest;
  const patcher = kernelPatcher(machine, guest.kernel);
  const { code } = patcher;
  const text = textFacade(new Analysis(code, sabotage), 'the kernel', unsafeContexts(guest, sabotage));
  const processor = processorFacade(guest, supervisor);

  function hook(address: bigint, handler: (cpu: Processor) => void, refusal: string | undefined): () => void {
    refuseHook(address, refusal);
    const call = () => handler(processor);
    const hooks: Hook[] = [{ kind: 'instruction', address: inward(address), fire: () => supervisor.runHook(call) }];
    patcher.add(hooks);
    return () => patcher.remove(hooks);
  }

  return {
    ...text,
    symbol(name) {
      const symbol = guest.kernelSymbol(name);
      return symbol && { name, address: unsignedAddress(symbol.address), size: symbol.size };
    },
    offsetOf: (struct, member) => layout.offset(struct, member),
    sizeOf: (struct) => layout.size(struct),
    constant: (enumerator) => layout.constant(enumerator),
    hook: (address, handler) => hook(address, handler, text.whyUnsafe(address)),
    unchecked: {
      hook(address, handler) {
        const inText = code.regionAt(inward(address))?.executable;
        return hook(address, handler, inText ? undefined : "it is not in the kernel's text");
      },
      write(address, bytes) {
        const place = memory.bytes(inward(address), bytes.length);
        if (place.length < bytes.length) throw new RangeError(`${formatAddress(inward(address))} is not in RAM`);
        const first = place.findIndex((byte, at) => byte !== bytes[at]);
        place.set(bytes);
        if (first >= 0) supervisor.wrote(inward(address) + first);
        machine.codeChanged(memory.physical(inward(address)), bytes.length);
      },
      setRegister(name, value) {
        supervisor.requireHook('setRegister');
        const bits = BigInt(value);
        const [low, high] = [bits, bits >> 32n].map((half) => Number(BigInt.asIntN(32, half)));
        guest.cpu.writeRegister(registerNumber(guest, name), low, high);
      },
    },
  };
}

export function processorFacade(guest: Guest, supervisor: Supervisor): Processor {
  const { cpu } = guest;
  const call = new CallFiring(guest);
  const value = new Int32Array(2);

  /** A load may run the guest's stub, and a handler is not yet under the mask that `fire` sets (rule 4). */
  function read(what: string, fetch: () => boolean): bigint | undefined {
    supervisor.requireHook(what);
    const saved = cpu.maskInterrupts();
    const fetched = fetch();
    cpu.restoreInterrupts(saved);
    return fetched ? toBigInt(value[0], value[1]) : undefined;
  }

  return {
    get pc() {
      return unsignedAddress(cpu.pc);
    },
    register(name) {
      supervisor.requireHook('register');
      cpu.readRegister(registerNumber(guest, name), value, 0);
      return toBigInt(value[0], value[1]);
    },
    argument(index) {
      if (!Number.isInteger(index) || index < 0) throw new RangeError(`there is no argument ${index}`);
      return read('argument', () => call.argument(index, value, 0));
    },
    load(address, size) {
      if (![1, 2, 4, 8].includes(size)) throw new RangeError(`a load is of 1, 2, 4 or 8 bytes, not ${size}`);
      return read('load', () => guest.loader.peek(inward(address), size, value, 0));
    },
  };
}

function registerNumber({ cpu }: Guest, name: string): number {
  const number = cpu.registerNames.indexOf(name);
  if (number < 0) throw new RangeError(`there is no register '${name}': choose from ${cpu.registerNames.join(', ')}`);
  return number;
}
