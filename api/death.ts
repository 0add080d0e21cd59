/** Why a program died of SIGILL: the instruction, and the compiler flag that put it there. */
import { formatAddress } from '../emulator/address.js';
import type { Architecture } from '../emulator/cpu.js';
import { loadDisassembler, missingExtension } from '../emulator/disassemble.js';
import type { RefusedInstruction } from '../emulator/processor.js';
import { shellStatus, wasSignalled } from './linux.js';
import type { System } from './system.js';

/** There is none for any other end. A shell that passes on its child's status has the child's death explained. */
export function explainDeath({ guest, driver }: System, pid: number, waitStatus: number): Promise<string> | undefined {
  if (shellStatus(waitStatus) !== 128 + guest.layout.constant('SIGILL')) return undefined;
  const instruction = wasSignalled(waitStatus) ? guest.refusals.of(pid) : guest.refusals.ofLater(pid);
  if (instruction === undefined) return undefined;
  const explanation = describe(guest.cpu.architecture, instruction);
  // The disassembler takes real time to load, in which no guest time may pass.
  driver.hold(explanation);
  return explanation;
}

async function describe(architecture: Architecture, { pc, bytes }: RefusedInstruction) {
  const [{ text }] = (await loadDisassembler(architecture))(bytes, pc);
  const what = `illegal instruction at ${formatAddress(pc)}: ${text}`;
  const extension = missingExtension(architecture, bytes);
  if (extension === undefined) return what;
  const { name, flag, ceiling } = extension;
  return `${what}\nThis processor lacks ${name}: build without ${flag}, for ${ceiling} at most.`;
}
