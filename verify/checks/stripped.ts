/** In a stripped file only .eh_frame tells where functions are. A program's own symbols say what it should come to. */
import { chooseImage } from '../../api/images.js';
import { Elf, isElf } from '../../images/elf/elf.js';
import { SymbolTable } from '../../images/elf/symbols.js';
import { readUnnamedFunctions } from '../../images/elf/unnamed.js';
import { Code } from '../../providers/patching/code.js';
import { type Check, type Finding, Gravity } from '../check.js';
import type { Setup } from '../setup.js';

const PROGRAM = '/bin/sh';
const BIAS = 0x7000_0000;

export function strippedCheck(setup: Setup): Check {
  return {
    id: 'sites/stripped',
    claim: 'in a program that has been stripped and moved, analysis finds each function where its symbol said',
    run: async () => compare(setup),
  };
}

function compare(setup: Setup): Finding {
  const { architecture, entries } = chooseImage(setup.boot);
  const nothing = { harms: [], parts: [], figures: {}, notes: [] };
  const file = entries.find(({ path }) => path === PROGRAM);
  const elf = file?.type === 'file' && isElf(file.data) ? new Elf(file.data, PROGRAM) : undefined;
  const unnamed = elf ? readUnnamedFunctions(elf) : [];
  const starts = new Set(unnamed.map(({ start }) => start));
  const symbols =
    elf?.symbols.all.filter(({ type, size, address }) => type === 'function' && size > 0 && starts.has(address)) ?? [];
  if (!elf || symbols.length === 0)
    return { ...nothing, skipped: `the image has no ${PROGRAM} with symbols and .eh_frame` };

  const code = Code.of(elf, architecture, BIAS, new SymbolTable([]), unnamed);
  const harms = symbols.flatMap(({ name, address, size }) => {
    const found = code.functionAt(address + BIAS);
    if (found?.start === address + BIAS && found.end <= found.start + size) return [];
    return {
      gravity: Gravity.Breach,
      message: `stripped and moved, ${PROGRAM} has no function where ${name} was`,
      details: [],
      suspects: [],
    };
  });
  return { ...nothing, harms: harms.slice(0, 1), figures: { functions: symbols.length } };
}
