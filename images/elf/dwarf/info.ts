// Parses .debug_info, versions 4 and 5, into trees of debugging information entries (DIEs).
import type { Cursor } from '../../bytes.js';
import { ImageError } from '../../error.js';
import type { Elf } from '../elf.js';
import { Attribute, Form, UnitType } from './constants.js';

/** A reference to another DIE is that one's offset in the section. */
type Value = number | string | Uint8Array;

interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly fields: { attribute: number; form: number; constant: number }[];
}

export class Die {
  readonly attributes = new Map<number, Value>();
  readonly children: Die[] = [];

  constructor(
    readonly tag: number,
    readonly parent: Die | undefined,
  ) {}

  get name(): string {
    return this.text(Attribute.NAME);
  }

  text(attribute: number): string {
    const value = this.attributes.get(attribute);
    return typeof value === 'string' ? value : '';
  }

  has(attribute: number): boolean {
    return this.attributes.has(attribute);
  }

  number(attribute: number): number | undefined {
    const value = this.attributes.get(attribute);
    return typeof value === 'number' ? value : undefined;
  }

  childrenTagged(tag: number): Die[] {
    return this.children.filter((child) => child.tag === tag);
  }
}

export class DebugInfo {
  /** One for each source file. */
  readonly units: Die[] = [];
  private readonly dies = new Map<number, Die>();
  private readonly info: Cursor;
  private readonly abbreviations: Cursor;
  private readonly strings: Cursor;
  private readonly lineStrings: Cursor;
  /** The first entry of the unit that is being read. It says where the unit's lists of strings and addresses are. */
  private root: Die | undefined;

  constructor(readonly elf: Elf) {
    this.info = elf.open('.debug_info');
    this.abbreviations = elf.open('.debug_abbrev');
    this.strings = elf.open('.debug_str');
    this.lineStrings = elf.open('.debug_line_str');
    if (this.info.atEnd) throw new ImageError(`${elf.name} has no DWARF to take its types from; compile it with -g`);
    while (!this.info.atEnd) this.readUnit();
  }

  /** The DIE that an attribute refers to. */
  follow(die: Die, attribute: number): Die | undefined {
    const offset = die.number(attribute);
    if (offset === undefined) return undefined;
    const target = this.dies.get(offset);
    if (!target) throw this.damaged(`it refers to an entry at ${offset}, where none starts`);
    return target;
  }

  damaged(reason: string): ImageError {
    return this.info.damaged(reason);
  }

  private unsupported(feature: string): ImageError {
    return new ImageError(`${this.elf.name} has ${feature}, which dtlab cannot read; compile it with gcc and plain -g`);
  }

  private readAbbreviations(offset: number): Map<number, Abbreviation> {
    const cursor = this.abbreviations.seek(offset);
    const table = new Map<number, Abbreviation>();
    for (let code = cursor.uleb(); code !== 0; code = cursor.uleb()) {
      const abbreviation: Abbreviation = { tag: cursor.uleb(), hasChildren: cursor.u8() !== 0, fields: [] };
      for (;;) {
        const attribute = cursor.uleb();
        const form = cursor.uleb();
        if (attribute === 0) break;
        abbreviation.fields.push({ attribute, form, constant: form === Form.IMPLICIT_CONST ? cursor.sleb() : 0 });
      }
      table.set(code, abbreviation);
    }
    return table;
  }

  /** Reads the rest of a unit's header, and returns where its abbreviations are. */
  private readHeader(): number {
    const { info } = this;
    const version = info.u16();
    if (version !== 4 && version !== 5) throw this.unsupported(`DWARF version ${version}`);
    if (version === 5) {
      const type = info.u8();
      if (type !== UnitType.COMPILE && type !== UnitType.PARTIAL) throw this.unsupported('split DWARF or type units');
      info.skip(1); // address size
    }
    const abbreviations = info.u32();
    if (version === 4) info.skip(1); // address size
    return abbreviations;
  }

  private readUnit(): void {
    const { info } = this;
    const start = info.position;
    const length = info.u32();
    if (length === 0xffffffff) throw this.unsupported('64-bit DWARF');
    const end = info.position + length;
    const abbreviations = this.readAbbreviations(this.readHeader());

    const parents: Die[] = [];
    while (info.position < end) {
      const offset = info.position;
      const code = info.uleb();
      if (code === 0) {
        parents.pop();
        continue;
      }
      const abbreviation = abbreviations.get(code);
      if (!abbreviation) throw this.damaged(`the entry at ${offset} has no abbreviation`);
      const die = new Die(abbreviation.tag, parents.at(-1));
      if (parents.length === 0) {
        // Its own name may be in a list whose place it gives only afterwards, so it is read twice.
        const { position } = info;
        this.root = undefined;
        this.readAttributes(die, abbreviation, start);
        this.root = die;
        info.seek(position);
      }
      this.readAttributes(die, abbreviation, start);
      this.dies.set(offset, die);
      (parents.at(-1)?.children ?? this.units).push(die);
      if (abbreviation.hasChildren) parents.push(die);
    }
  }

  private readAttributes(die: Die, { fields }: Abbreviation, unit: number): void {
    for (const { attribute, form, constant } of fields) {
      die.attributes.set(attribute, form === Form.IMPLICIT_CONST ? constant : this.readValue(form, unit));
    }
  }

  private listedString(index: number): string {
    const base = this.root?.number(Attribute.STRING_OFFSETS_BASE);
    if (base === undefined) return '';
    const list = this.elf.open('.debug_str_offsets').seek(base + 4 * index);
    return this.strings.seek(list.u32()).string();
  }

  private listedAddress(index: number): number {
    const base = this.root?.number(Attribute.ADDRESSES_BASE);
    if (base === undefined) return 0;
    const list = this.elf.open('.debug_addr').seek(base + 8 * index);
    return list.s64();
  }

  private readValue(form: number, unit: number): Value {
    const { info } = this;
    switch (form) {
      case Form.FLAG_PRESENT:
        return 1;
      case Form.FLAG:
      case Form.DATA1:
        return info.u8();
      case Form.DATA2:
        return info.u16();
      case Form.DATA4:
      case Form.SEC_OFFSET:
      case Form.REF_ADDR:
        return info.u32();
      case Form.DATA8:
      case Form.ADDR:
        return info.s64();
      case Form.DATA16:
        return info.take(16);
      case Form.SDATA:
        return info.sleb();
      case Form.UDATA:
      case Form.LOCLISTX:
      case Form.RNGLISTX:
        return info.uleb();
      case Form.REF1:
        return unit + info.u8();
      case Form.REF2:
        return unit + info.u16();
      case Form.REF4:
        return unit + info.u32();
      case Form.REF8:
        return unit + info.s64();
      case Form.REF_UDATA:
        return unit + info.uleb();
      case Form.STRING:
        return info.string();
      case Form.STRP:
        return this.strings.seek(info.u32()).string();
      case Form.LINE_STRP:
        return this.lineStrings.seek(info.u32()).string();
      case Form.STRX:
        return this.listedString(info.uleb());
      case Form.STRX1:
        return this.listedString(info.u8());
      case Form.STRX2:
        return this.listedString(info.u16());
      case Form.STRX3:
        return this.listedString(info.littleEndian ? info.u16() + (info.u8() << 16) : (info.u8() << 16) + info.u16());
      case Form.STRX4:
        return this.listedString(info.u32());
      case Form.ADDRX:
        return this.listedAddress(info.uleb());
      case Form.BLOCK1:
        return info.take(info.u8());
      case Form.BLOCK2:
        return info.take(info.u16());
      case Form.BLOCK4:
        return info.take(info.u32());
      case Form.BLOCK:
      case Form.EXPRLOC:
        return info.take(info.uleb());
      default:
        throw this.unsupported(`the DWARF form 0x${form.toString(16)}`);
    }
  }
}
