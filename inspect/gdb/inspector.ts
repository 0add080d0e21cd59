/** The questions that a stopped run answers. They come from another process, so bytes are in hexadecimal. */

import { chooseImage } from '../../api/images.js';
import type { System } from '../../api/system.js';
import type { Address } from '../../emulator/cpu.js';
import type { Image } from '../../images/image.js';
import type { Guest } from '../../kernel/model/guest.js';
import { Debuggee } from './debuggee.js';
import { DebuggedMemory } from './memory.js';
import { monitor } from './monitor.js';
import { toHex } from './packets.js';
import type { Plan, Stop } from './plan.js';
import { PROCESSORS, type Processor } from './processors.js';

export type Question = { [Name in keyof Inspector]: [Name, ...Parameters<Inspector[Name]>] }[keyof Inspector];

/** A run's end of its line to the stub. */
export interface Line {
  /** Sends a stop or an answer, and waits for what comes next. */
  exchange(reply: unknown): Question | ['run', Plan];
  isInterrupted(): boolean;
}

export class Inspector {
  private readonly guest: Guest;
  private readonly processor: Processor;

  /** Puts a system that has not yet run under the control of whoever is on the line. */
  static attach(system: System, image: Image, line: Line): void {
    const memory = new DebuggedMemory(system.guest);
    const inspector = new Inspector(system, image, memory);
    const pause = (stop: Stop) => {
      system.streams.flushConsole();
      let request = line.exchange(stop);
      while (request[0] !== 'run') {
        const [name, ...operands] = request;
        request = line.exchange(Reflect.apply(inspector[name], inspector, operands));
      }
      return request[1];
    };
    new Debuggee(system.guest, memory, { pause, isInterrupted: () => line.isInterrupted() });
  }

  private constructor(
    private readonly system: System,
    private readonly image: Image,
    private readonly memory: DebuggedMemory,
  ) {
    this.guest = system.guest;
    this.processor = PROCESSORS[image.architecture];
  }

  machine(): { description: string; pcRegister: number; cpus: number; kernel: string; isBundled: boolean } {
    const { kernel, debugKernel, architecture } = this.image;
    return {
      description: this.processor.description,
      pcRegister: this.processor.pcRegister,
      cpus: this.guest.cpus.length,
      kernel: toHex(debugKernel ?? kernel.bytes),
      isBundled: Buffer.compare(kernel.bytes, chooseImage({ arch: architecture }).kernel.bytes) === 0,
    };
  }

  program(name: string): { file: string; bias: number } | undefined {
    const program = this.memory.program(name);
    return program && { file: toHex(program.elf.bytes), bias: program.bias };
  }

  describeCpu(cpu: number): string {
    const context = this.guest.cpus[cpu];
    return `CPU ${cpu}: ${this.memory.nameOf(context.proc()) || 'kernel'}, pid ${context.pid()}`;
  }

  registers(cpu: number): string[] {
    const { machine } = this.guest;
    return machine.onCpu(cpu, () => machine.registerImage().map(toHex));
  }

  /** The engine has built the others into the code that it is in the middle of. */
  setRegister(cpu: number, number: number, hex: string): boolean {
    const { guest } = this;
    const register = this.processor.integerRegisters[number];
    const bytes = Buffer.from(hex, 'hex');
    if (register === undefined || bytes.length !== 8) return false;
    if (guest.byteOrder === 'big') bytes.reverse();
    guest.machine.onCpu(cpu, () => guest.cpu.writeRegister(register, bytes.readInt32LE(0), bytes.readInt32LE(4)));
    return true;
  }

  read(cpu: number, address: Address, length: number, followed: string | null): string {
    return toHex(this.guest.machine.onCpu(cpu, () => this.memory.read(address, length, followed ?? undefined)));
  }

  write(cpu: number, address: Address, hex: string, followed: string | null): boolean {
    const bytes = Buffer.from(hex, 'hex');
    return this.guest.machine.onCpu(cpu, () => this.memory.write(address, bytes, followed ?? undefined));
  }

  wrongGuess(cpu: number): Address | undefined {
    return this.guest.machine.onCpu(cpu, () => this.processor.wrongGuess(this.guest));
  }

  monitor(command: string, text: string): string {
    return monitor(this.system, command, text);
  }
}
