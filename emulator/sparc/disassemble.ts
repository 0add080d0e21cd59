/** SPARC V9 as text, with the common synthetic instructions. The VIS extensions show as data. */
import { formatAddress } from '../address.js';
import type { Address } from '../cpu.js';
import type { DisassembledLine } from '../disassembled.js';
import { Register } from './cpu.js';
import {
  ALWAYS,
  bits,
  decodeSparc,
  INSTRUCTION_SIZE,
  isPredicted,
  NOP,
  Op3,
  type SparcInstruction,
  signExtend,
  wordAt,
  writesRd,
} from './decode.js';
import * as names from './mnemonics.js';

export function disassembleSparc(bytes: Uint8Array, address: Address): DisassembledLine[] {
  return Array.from({ length: Math.floor(bytes.length / INSTRUCTION_SIZE) }, (_, i) => {
    const at = i * INSTRUCTION_SIZE;
    const word = wordAt(bytes, at);
    const text = textOf(decodeSparc(word), address + at) ?? `.word ${formatAddress(word)}`;
    return { address: address + at, bytes: bytes.subarray(at, at + INSTRUCTION_SIZE), text };
  });
}

function number(value: number): string {
  return value > 9 ? formatAddress(value) : String(value);
}

function register(index: number): string {
  if (index === Register.SP) return '%sp';
  return index === Register.FP ? '%fp' : `%${'goli'[index >> 3]}${index & 7}`;
}

/** The wide registers are even, which frees the lowest bit of the field to stand for 32. */
function floatRegister(index: number, width: string): string {
  return `%f${width === 's' ? index : (index & 0b11110) | ((index & 1) << 5)}`;
}

function second({ rs2, immediate }: SparcInstruction): string {
  return rs2 === undefined ? number(immediate) : register(rs2);
}

function sum(instruction: SparcInstruction): string {
  const { rs1, rs2, immediate } = instruction;
  if ((rs2 ?? immediate) === 0) return register(rs1);
  return rs1 === 0 && rs2 === undefined ? second(instruction) : `${register(rs1)} + ${second(instruction)}`;
}

function textOf(instruction: SparcInstruction, address: Address): string | undefined {
  const { word, kind, rd, immediate } = instruction;
  switch (kind) {
    case 'call':
      return `call ${formatAddress(address + immediate)}`;
    case 'sethi':
      return word === NOP ? 'nop' : `sethi %hi(${number(immediate)}), ${register(rd)}`;
    case 'arithmetic':
      return arithmetic(instruction);
    case 'memory':
      return memory(instruction);
    case 'illegal':
      return bits(word, 31, 22) === 0 ? `illtrap ${number(word)}` : undefined;
    default:
      return branch(instruction, address);
  }
}

function branch({ word, kind, condition, codes, annul, rs1, immediate }: SparcInstruction, address: Address): string {
  const target = formatAddress(address + immediate);
  const predicted = kind === 'register-branch' || isPredicted(word);
  const suffix = (annul ? ',a' : '') + (predicted && !bits(word, 19, 19) ? ',pn' : '');
  if (kind === 'register-branch')
    return `br${names.REGISTER_CONDITIONS[condition]}${suffix} ${register(rs1)}, ${target}`;
  const float = kind === 'float-branch';
  const test = condition === ALWAYS ? '' : (float ? names.FLOAT_CONDITIONS : names.INTEGER_CONDITIONS)[condition];
  return `${float ? 'fb' : 'b'}${test}${suffix} ${predicted ? `${codesName(codes, float)}, ` : ''}${target}`;
}

function codesName(codes: number, float: boolean): string {
  if (float) return `%fcc${codes}`;
  return codes === 0 ? '%icc' : '%xcc';
}

function arithmetic(instruction: SparcInstruction): string | undefined {
  const { word, op3, rd, rs1, rs2, condition } = instruction;
  const name = names.ARITHMETIC[op3];
  const [a, b, d] = [register(rs1), second(instruction), register(rd)];
  const narrow = (width: number) => (rs2 === undefined ? number(signExtend(word, width)) : b);
  if (op3 === Op3.FPOP1 || op3 === Op3.FPOP2) return floatOperation(instruction);
  if (op3 === Op3.DONE) return ['done', 'retry'][rd];
  if (op3 === Op3.SAVED) return ['saved', 'restored'][rd];
  switch (name) {
    case undefined:
      return undefined;
    case 'sll':
    case 'srl':
    case 'sra':
      return `${name}${bits(word, 12, 12) ? 'x' : ''} ${a}, ${rs2 === undefined ? number(bits(word, 5, 0)) : b}, ${d}`;
    case 'mov': {
      const float = !bits(word, 18, 18);
      const test = (float ? names.FLOAT_CONDITIONS : names.INTEGER_CONDITIONS)[bits(word, 17, 14)];
      return `mov${test} ${codesName(bits(word, 12, 11), float)}, ${narrow(11)}, ${d}`;
    }
    case 'movr':
      return `movr${names.MOVE_CONDITIONS[bits(word, 12, 10)]} ${a}, ${narrow(10)}, ${d}`;
    case 'rd':
      if (rs1 === 15 && rd === 0) return rs2 === undefined ? `membar ${number(bits(word, 6, 0))}` : 'stbar';
      return `rd %${names.STATE_REGISTERS[rs1] ?? `asr${rs1}`}, ${d}`;
    case 'wr':
      return `wr ${a}, ${b}, %${names.STATE_REGISTERS[rd] ?? `asr${rd}`}`;
    case 'rdpr':
      return `rdpr %${names.PRIVILEGED_REGISTERS[rs1] ?? rs1}, ${d}`;
    case 'wrpr':
      return `wrpr ${a}, ${b}, %${names.PRIVILEGED_REGISTERS[rd] ?? rd}`;
    case 't':
      return `t${names.INTEGER_CONDITIONS[condition]} ${bits(word, 12, 12) ? '%xcc, ' : ''}${trapNumber(instruction)}`;
    case 'popc':
      return `popc ${b}, ${d}`;
    case 'flushw':
      return name;
    case 'flush':
    case 'return':
      return `${name} ${sum(instruction)}`;
    case 'jmpl':
      return jump(instruction);
    default:
      return synthetic(name, instruction) ?? `${name} ${a}, ${b}, ${d}`;
  }
}

function trapNumber(instruction: SparcInstruction): string {
  return sum({ ...instruction, immediate: bits(instruction.word, 7, 0) });
}

function jump(instruction: SparcInstruction): string {
  const target = sum(instruction);
  if (instruction.rd === Register.O7) return `call ${target}`;
  if (instruction.rd !== Register.G0) return `jmpl ${target}, ${register(instruction.rd)}`;
  return { '%i7 + 8': 'ret', '%o7 + 8': 'retl' }[target] ?? `jmp ${target}`;
}

function synthetic(name: string, instruction: SparcInstruction): string | undefined {
  const { rd, rs1, rs2, immediate } = instruction;
  const zero = (rs2 ?? immediate) === 0;
  if (name === 'or' && rs1 === 0 && rs2 === undefined && zero) return `clr ${register(rd)}`;
  if (name === 'or' && rs1 === 0) return `mov ${second(instruction)}, ${register(rd)}`;
  if (name === 'or' && zero) return `mov ${register(rs1)}, ${register(rd)}`;
  if (name === 'orcc' && rd === 0 && (zero || (rs1 === 0 && rs2))) return `tst ${register(rs2 || rs1)}`;
  if (name === 'subcc' && rd === 0) return `cmp ${register(rs1)}, ${second(instruction)}`;
  if ((name === 'save' || name === 'restore') && rd === 0 && rs1 === 0 && zero) return name;
  return undefined;
}

function memory(instruction: SparcInstruction): string {
  const { word, op3, rd, rs1, rs2 } = instruction;
  let name = names.MEMORY[op3] as string;
  let space = '';
  if (op3 & 0x10) space = rs2 === undefined ? ' %asi' : ` ${formatAddress(bits(word, 12, 5))}`;
  if (name.startsWith('cas'))
    return `${name} [${register(rs1)}]${space}, ${register(bits(word, 4, 0))}, ${register(rd)}`;

  const place = `[${sum(instruction)}]${space}`;
  if (name.startsWith('prefetch')) return `${name} ${place}, ${rd}`;
  let data = register(rd);
  if (op3 >= 0x20 && (op3 & 0b11) === 0b01) {
    data = '%fsr';
    if (rd === 1) name += 'x';
  } else if (op3 >= 0x20) {
    data = floatRegister(rd, op3 & 0b10 ? 'd' : 's');
  }
  const loads = writesRd(instruction) || name.startsWith('ld');
  return loads ? `${name} ${place}, ${data}` : `${name} ${data}, ${place}`;
}

function floatOperation({ word, op3, rd, rs1 }: SparcInstruction): string | undefined {
  const opf = bits(word, 13, 5);
  const rs2 = bits(word, 4, 0);
  if (op3 === Op3.FPOP1) {
    const [name, widths] = names.FLOAT_OPERATIONS.get(opf) ?? [];
    if (!widths) return undefined;
    const operands = [rs1, rs2, rd].slice(-widths.length).map((index, i) => floatRegister(index, widths[i]));
    return `${name} ${operands.join(', ')}`;
  }
  const width = '-sdq'[opf & 0b11];
  if (width === '-') return undefined;
  const [source, destination] = [floatRegister(rs2, width), floatRegister(rd, width)];
  if (opf >> 3 === 0x50 >> 3) {
    return `fcmp${opf & 0b100 ? 'e' : ''}${width} ${rd ? `%fcc${rd}, ` : ''}${floatRegister(rs1, width)}, ${source}`;
  }
  if (opf & 0b100) return `fmovr${width}${names.MOVE_CONDITIONS[opf >> 5]} ${register(rs1)}, ${source}, ${destination}`;
  const float = !bits(word, 13, 13);
  const test = (float ? names.FLOAT_CONDITIONS : names.INTEGER_CONDITIONS)[bits(word, 17, 14)];
  return `fmov${width}${test} ${codesName(bits(word, 12, 11), float)}, ${source}, ${destination}`;
}
