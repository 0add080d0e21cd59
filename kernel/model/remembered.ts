import type { Address } from '../../emulator/cpu.js';
import type { Module, Text } from './module.js';

type Question<Answer> = (code: Text, pc: Address) => Answer;

/** A stack walk asks the same of the same few addresses, and a module's file never changes. So each is worked out once. */
export function remembered<Answer>(question: Question<Answer>): Question<Answer> {
  const byModule = new WeakMap<Module, Map<number, { readonly answer: Answer }>>();
  return (code, pc) => {
    const module = code.moduleAt(pc);
    if (!module || pc < module.start || pc > module.end) return question(code, pc);
    let answers = byModule.get(module);
    if (!answers) {
      answers = new Map();
      byModule.set(module, answers);
    }
    const offset = (pc - module.start) | 0;
    let known = answers.get(offset);
    if (!known) {
      known = { answer: question(code, pc) };
      answers.set(offset, known);
    }
    return known.answer;
  };
}
