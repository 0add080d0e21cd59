// Runs an FDE's instructions (DWARF 5, section 6.4.2). They describe a table with a row for each stretch of code.
import { Cursor } from '../../bytes.js';
import type { Elf } from '../elf.js';
import { type Expression, readExpression } from './expression.js';
import type { Fde } from './records.js';
import type { FrameRule, Place } from './rule.js';

export interface Rows {
  readonly starts: number[];
  readonly rules: (FrameRule | undefined)[];
}

/** These three have an operand in their low six bits. */
const Packed = { ADVANCE: 0x40, OFFSET: 0x80, RESTORE: 0xc0 } as const;
const OPERAND_MASK = 0x3f;

const Op = {
  NOP: 0x00,
  ADVANCE_1: 0x02,
  ADVANCE_2: 0x03,
  ADVANCE_4: 0x04,
  OFFSET: 0x05,
  RESTORE: 0x06,
  UNDEFINED: 0x07,
  SAME_VALUE: 0x08,
  REGISTER: 0x09,
  REMEMBER_STATE: 0x0a,
  RESTORE_STATE: 0x0b,
  DEF_CFA: 0x0c,
  DEF_CFA_REGISTER: 0x0d,
  DEF_CFA_OFFSET: 0x0e,
  DEF_CFA_EXPRESSION: 0x0f,
  EXPRESSION: 0x10,
  OFFSET_SIGNED: 0x11,
  DEF_CFA_SIGNED: 0x12,
  DEF_CFA_OFFSET_SIGNED: 0x13,
  VAL_OFFSET: 0x14,
  VAL_OFFSET_SIGNED: 0x15,
  VAL_EXPRESSION: 0x16,
  GNU_WINDOW_SAVE: 0x2d,
  GNU_ARGS_SIZE: 0x2e,
} as const;

const NO_REGISTER = -1;

class Interpreter {
  readonly rows: Rows = { starts: [], rules: [] };
  private location: number;
  private rule: FrameRule;
  private initial: FrameRule;
  private readonly remembered: FrameRule[] = [];

  constructor(private readonly fde: Fde) {
    this.location = fde.start;
    this.rule = {
      cfaRegister: NO_REGISTER,
      cfaOffset: 0,
      cfaExpression: undefined,
      returnAddress: { kind: 'register', register: fde.cie.returnRegister },
      isSignalFrame: fde.cie.isSignalFrame,
      saved: [],
      windowSaved: false,
    };
    this.initial = this.rule;
  }

  run(common: Cursor, own: Cursor): Rows {
    while (!common.atEnd) this.step(common);
    this.initial = this.rule;
    while (!own.atEnd) this.step(own);
    this.advance(0);
    return this.rows;
  }

  private advance(units: number): void {
    this.rows.starts.push(this.location);
    this.rows.rules.push(this.rule.cfaRegister !== NO_REGISTER || this.rule.cfaExpression ? this.rule : undefined);
    this.location += units * this.fde.cie.codeAlignment;
  }

  private change(fields: Partial<FrameRule>): void {
    this.rule = { ...this.rule, ...fields };
  }

  private place(register: number, place: Place | undefined): void {
    const others = this.rule.saved.filter((other) => other.register !== register);
    if (register === this.fde.cie.returnRegister) this.change({ returnAddress: place ?? this.initial.returnAddress });
    else this.change({ saved: place ? [...others, { register, place }] : others });
  }

  private save(register: number, units: number): void {
    this.place(register, { kind: 'stack', offset: units * this.fde.cie.dataAlignment });
  }

  private restore(register: number): void {
    this.place(register, this.initial.saved.find((other) => other.register === register)?.place);
  }

  private step(code: Cursor): void {
    const byte = code.u8();
    const operand = byte & OPERAND_MASK;
    const packed = byte & ~OPERAND_MASK;
    if (packed === Packed.ADVANCE) this.advance(operand);
    else if (packed === Packed.OFFSET) this.save(operand, code.uleb());
    else if (packed === Packed.RESTORE) this.restore(operand);
    else if (!this.stepCfa(byte, code) && !this.stepRegister(byte, code)) this.stepOther(byte, code);
  }

  private stepCfa(op: number, code: Cursor): boolean {
    const { dataAlignment } = this.fde.cie;
    switch (op) {
      case Op.DEF_CFA:
        this.change({ cfaRegister: code.uleb(), cfaOffset: code.uleb(), cfaExpression: undefined });
        return true;
      case Op.DEF_CFA_SIGNED:
        this.change({ cfaRegister: code.uleb(), cfaOffset: code.sleb() * dataAlignment, cfaExpression: undefined });
        return true;
      case Op.DEF_CFA_REGISTER:
        this.change({ cfaRegister: code.uleb(), cfaExpression: undefined });
        return true;
      case Op.DEF_CFA_OFFSET:
        this.change({ cfaOffset: code.uleb() });
        return true;
      case Op.DEF_CFA_OFFSET_SIGNED:
        this.change({ cfaOffset: code.sleb() * dataAlignment });
        return true;
      case Op.DEF_CFA_EXPRESSION:
        this.change({ cfaExpression: readBlock(code) });
        return true;
      default:
        return false;
    }
  }

  private stepRegister(op: number, code: Cursor): boolean {
    switch (op) {
      case Op.OFFSET:
        this.save(code.uleb(), code.uleb());
        return true;
      case Op.OFFSET_SIGNED:
        this.save(code.uleb(), code.sleb());
        return true;
      case Op.RESTORE:
        this.restore(code.uleb());
        return true;
      case Op.UNDEFINED:
        this.place(code.uleb(), { kind: 'none' });
        return true;
      case Op.SAME_VALUE:
      case Op.REGISTER: {
        const register = code.uleb();
        this.place(register, { kind: 'register', register: op === Op.REGISTER ? code.uleb() : register });
        return true;
      }
      case Op.VAL_OFFSET:
      case Op.VAL_OFFSET_SIGNED: {
        const register = code.uleb();
        const units = op === Op.VAL_OFFSET ? code.uleb() : code.sleb();
        this.place(register, { kind: 'offset', offset: units * this.fde.cie.dataAlignment });
        return true;
      }
      case Op.EXPRESSION:
        this.place(code.uleb(), { kind: 'at-expression', expression: readBlock(code) });
        return true;
      case Op.VAL_EXPRESSION:
        this.place(code.uleb(), { kind: 'expression', expression: readBlock(code) });
        return true;
      default:
        return false;
    }
  }

  private stepOther(op: number, code: Cursor): void {
    switch (op) {
      case Op.NOP:
        break;
      case Op.ADVANCE_1:
        this.advance(code.u8());
        break;
      case Op.ADVANCE_2:
        this.advance(code.u16());
        break;
      case Op.ADVANCE_4:
        this.advance(code.u32());
        break;
      case Op.REMEMBER_STATE:
        this.remembered.push(this.rule);
        break;
      case Op.RESTORE_STATE:
        this.rule = this.remembered.pop() ?? this.rule;
        break;
      case Op.GNU_WINDOW_SAVE:
        this.change({ windowSaved: true });
        break;
      case Op.GNU_ARGS_SIZE:
        code.uleb();
        break;
      default:
        throw code.damaged(`0x${op.toString(16)} is no call frame instruction`);
    }
  }
}

function readBlock(code: Cursor): Expression {
  return readExpression(new Cursor(code.take(code.uleb()), code.littleEndian, code.subject));
}

export function readRows(elf: Elf, fde: Fde): Rows {
  const open = (instructions: Uint8Array) => elf.cursor(instructions, 'call frame information');
  return new Interpreter(fde).run(open(fde.cie.instructions), open(fde.instructions));
}
