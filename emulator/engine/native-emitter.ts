/** The functions of native Unicorn's translator, where its library exports them. inline-counter.ts uses them. */
import type * as Koffi from 'koffi';
import type { Architecture } from '../cpu.js';
import type { Pointer, TranslatorAccess } from './binding.js';

const [POINTER, INT] = ['uintptr_t', 'int'];
const VARIABLE_32 = 0;

export function exportsTranslator(library: Koffi.LibraryHandle): boolean {
  try {
    library.symbol('uc_add_inline_hook_x86_64');
    return true;
  } catch {
    return false;
  }
}

export function declareTranslator(
  koffi: typeof Koffi,
  library: Koffi.LibraryHandle,
  architecture: Architecture,
): Omit<TranslatorAccess, 'callback'> {
  const declare = (name: string, result: string, ...parameters: string[]): ((...args: number[]) => Pointer) =>
    library.func(`${name}_${architecture}`, result, [POINTER, ...parameters]);
  const variable = declare('tcg_temp_new_internal', POINTER, INT, INT);
  const constant32 = declare('tcg_const_i32', POINTER, INT);
  const constant64 = declare('tcg_const_i64', POINTER, POINTER);
  const operation1 = declare('tcg_gen_op1', 'void', INT, POINTER);
  const operation3 = declare('tcg_gen_op3', 'void', INT, POINTER, POINTER, POINTER);
  const operation6 = declare('tcg_gen_op6', 'void', INT, ...Array<string>(6).fill(POINTER));
  const label = declare('gen_new_label', POINTER);
  const branch = declare('tcg_gen_brcond_i32', 'void', INT, POINTER, POINTER, POINTER);
  return {
    hookCaller: Number(koffi.address(library.symbol(`uc_add_inline_hook_${architecture}`))),
    callHook: declare('uc_add_inline_hook', 'void', POINTER, POINTER, INT),
    // Some of these know a variable by its distance from the context.
    emitter: (context) => ({
      variable: () => variable(context, VARIABLE_32, 0),
      constant32: (value) => context + constant32(context, value),
      constant64: (value) => context + constant64(context, value),
      operation1: (opcode, operand) => operation1(context, opcode, operand),
      operation3: (opcode, first, second, third) => operation3(context, opcode, first, second, third),
      choose: (opcode, to, left, right, ifSo, ifNot, condition) =>
        operation6(context, opcode, to, left, right, ifSo, ifNot, condition),
      label: () => label(context),
      branch: (condition, left, right, to) => branch(context, condition, left - context, right - context, to),
    }),
  };
}
