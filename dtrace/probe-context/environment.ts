/** All that the VM can reach beyond its registers. Each parameter that is not an id or a size of load is a register. */
import type { Difo } from '../dif/difo.js';
import { REGISTERS } from '../dif/encoding.js';
import { setPair, toBigInt, toUnsigned } from '../dif/int64.js';
import { Fault, FIRST_USER_VARIABLE } from '../dif/numbers.js';
import type { Environment, Scope } from '../dif/vm.js';
import { loadBuiltin, loadBuiltinElement } from './builtins.js';
import { callSubroutine } from './subroutines/index.js';
import { allocateZeroed } from './subroutines/memory.js';
import { loadVariable, storeVariable } from './variable-access.js';
import type { Workspace } from './workspace.js';

export class ClauseEnvironment implements Environment {
  constructor(private readonly workspace: Workspace) {}

  load(address: number, size: number, user: boolean, to: number): void {
    const { words, loads } = this.workspace;
    if (loads.load(words[address], words[address + 1], size, user)) setPair(words, to, loads.value[0], loads.value[1]);
  }

  store(address: number, size: number, from: number): void {
    const { words, stores } = this.workspace;
    stores.store(words[address], words[address + 1], size, words[from], words[from + 1]);
  }

  copy(source: number, size: number, destination: number): void {
    const { words, stores, copies } = this.workspace;
    const count = toUnsigned(words[size], words[size + 1]);
    if (!stores.permit(words[destination], words[destination + 1], count, false)) return;
    copies.copyBytes(words[source], words[source + 1], false, words[destination], count);
  }

  allocate(size: number, to: number): void {
    const { words } = this.workspace;
    allocateZeroed(this.workspace, toUnsigned(words[size], words[size + 1]), to);
  }

  compareStrings(a: number, b: number): number {
    const { words, copies } = this.workspace;
    return copies.compareStrings(words[a], words[a + 1], words[b], words[b + 1]);
  }

  loadElement(array: number, index: number, to: number): void {
    const { words } = this.workspace;
    loadBuiltinElement(this.workspace, array, toUnsigned(words[index], words[index + 1]), to);
  }

  loadVariable(scope: Scope, id: number, to: number): void {
    const { workspace } = this;
    if (id < FIRST_USER_VARIABLE) {
      loadBuiltin(workspace, id, to);
      return;
    }
    const variable = workspace.variables.find(scope, id);
    if (variable) loadVariable(workspace, variable, to);
    else workspace.fault.raise(Fault.IllegalOperation);
  }

  storeVariable(scope: Scope, id: number, from: number): void {
    const variable = this.workspace.variables.find(scope, id);
    if (variable) storeVariable(this.workspace, variable, from);
    else this.workspace.fault.raise(Fault.IllegalOperation);
  }

  call(subroutine: number, to: number): void {
    callSubroutine(this.workspace, subroutine, to);
  }

  step(difo: Difo, pc: number): void {
    const { words, vm, cpu, action, givesWay } = this.workspace;
    if (givesWay) cpu.context.giveWay();
    if (cpu.observer === undefined || cpu.observer.skipsSteps) return;
    const registers = Array.from({ length: REGISTERS }, (_, register) =>
      toBigInt(words[vm.registers + 2 * register], words[vm.registers + 2 * register + 1]),
    );
    cpu.observer({ kind: 'instruction', difo, pc, action, registers });
  }
}
